import { writeSync } from "node:fs";

/** Standard output for a script that never returns to the event loop. */
export class Output {
  #buffer = new Uint8Array(2048);
  #size = 0;

  write(bytes) {
    for (const byte of bytes) {
      this.#buffer[this.#size++] = byte;
      if (this.#size === this.#buffer.length) this.flush();
    }
  }

  flush() {
    for (let sent = 0; sent < this.#size; ) {
      try {
        sent += writeSync(1, this.#buffer, sent, this.#size - sent);
      } catch (error) {
        if (error.code !== "EAGAIN") throw error;
      }
    }
    this.#size = 0;
  }
}
