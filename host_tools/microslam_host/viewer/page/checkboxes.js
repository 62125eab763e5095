// Space and Enter tick the box that has the focus, whatever else those keys mean on the page.

const isBox = (target) => target.type === "checkbox";

export function startCheckboxes() {
  let byPointer = false;
  const onKey = (event) => {
    byPointer = false;
    if (!isBox(event.target) || !["Enter", " "].includes(event.key)) return;
    event.preventDefault();
    event.stopImmediatePropagation();
    if (event.type === "keydown" && !event.repeat) event.target.click();
  };
  addEventListener("keydown", onKey, true);
  addEventListener("keyup", onKey, true);
  addEventListener("pointerdown", () => (byPointer = true), true);
  // Somebody who has clicked a box still means Space to stop the robot.
  addEventListener("change", ({ target }) => byPointer && isBox(target) && target.blur());
}
