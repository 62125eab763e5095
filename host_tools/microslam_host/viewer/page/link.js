// The WebSocket to the server, and the pieces that have come over it.

const RETRY_MS = 1000;
// The server sends something every second. A socket whose network has gone stays open for minutes.
const SILENT_MS = 3000;
const GIVE_UP_MS = 7000; // more, by when the server has given up too
const LAYERS = ["tile", "path", "odometry", "board", "covered"];

/** Single pieces by name, and for each layer a Map of its parts. */
export const world = { online: false };
for (const layer of LAYERS) world[layer] = new Map();

let socket;

/** An order that cannot go now is dropped: a late one could be dangerous. */
export function send(...order) {
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify(order));
}

export const congested = () => socket.bufferedAmount > 200;

/** `onChange` is given the name of each piece or layer that changes. */
export function connect(onChange) {
  socket = new WebSocket(new URL("link", location.href.replace(/^http/, "ws")));
  let watchdog;
  const setOnline = (online) => {
    if (world.online === online) return;
    world.online = online;
    onChange("online");
  };
  const giveUp = () => {
    clearTimeout(watchdog);
    socket.onopen = socket.onmessage = socket.onclose = null;
    socket.close();
    setOnline(false);
    setTimeout(connect, RETRY_MS, onChange);
  };
  // In two steps, so that a page which wakes from sleep hears the server before it gives up.
  const watch = () => {
    clearTimeout(watchdog);
    watchdog = setTimeout(() => {
      setOnline(false);
      watchdog = setTimeout(giveUp, GIVE_UP_MS);
    }, SILENT_MS);
  };
  watch();
  socket.onopen = () => {
    for (const name of Object.keys(world)) {
      world[name] = LAYERS.includes(name) ? new Map() : null;
      onChange(name);
    }
    world.online = true;
    send("next");
  };
  socket.onmessage = ({ data }) => {
    send("next");
    watch();
    setOnline(true);
    for (const [key, value] of Object.entries(JSON.parse(data))) {
      const [name] = key.split("/");
      if (name === key) world[name] = value;
      else if (value) world[name].set(key, value);
      else world[name].delete(key);
      onChange(name);
    }
  };
  socket.onclose = giveUp;
}
