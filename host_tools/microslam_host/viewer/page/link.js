// The WebSocket to the server, and the pieces that have come over it.

const RETRY_MS = 1000;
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
    for (const [key, value] of Object.entries(JSON.parse(data))) {
      const [name] = key.split("/");
      if (name === key) world[name] = value;
      else if (value) world[name].set(key, value);
      else world[name].delete(key);
      onChange(name);
    }
  };
  socket.onclose = () => {
    world.online = false;
    onChange("online");
    setTimeout(connect, RETRY_MS, onChange);
  };
}
