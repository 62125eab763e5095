/** A map tool that follows one press. `ends` are where that began and where it is, in metres. */
export class DragTool {
  active = false;
  ends = null;

  toggle(active) {
    this.active = active;
    this.cancel();
  }

  cancel() {
    this.ends = null;
  }

  press(pointM) {
    this.ends = [pointM, pointM];
  }

  move(pointM) {
    if (this.ends) this.ends[1] = pointM;
  }
}
