// Plays a drive that was simulated beforehand to an RP2040's UART and encoder counters.
// Each millisecond is a record: two int32 counts, a byte of size, and so many of the ranger's bytes.

const NANOS_PER_RECORD = 1e6;
const FSTAT = 0x004;
const ONLY_TX_EMPTY = 0x0f000000;
const RXF0 = 0x020;

/** The PIO is not run: its first two FIFOs simply hold the counts. */
export function playTape(chip, uart, tape, onEnd) {
  const [pio] = chip.pio;
  const read = pio.readUint32.bind(pio);
  const counts = [0, 0];
  pio.run = () => {};
  pio.readUint32 = (offset) => {
    if (offset === RXF0 || offset === RXF0 + 4) return counts[(offset - RXF0) / 4] >>> 0;
    return offset === FSTAT ? ONLY_TX_EMPTY : read(offset);
  };
  // The emulator's own UART never stops asking for bytes to send.
  const port = chip.uart[uart];
  port.checkInterrupts = () => {
    chip.setInterrupt(port.irq, Boolean(port.interruptStatus & port.interruptMask));
  };
  let at = 0;
  const alarm = chip.clock.createAlarm(() => {
    if (at === tape.length) return onEnd();
    counts[0] = tape.readInt32LE(at);
    counts[1] = tape.readInt32LE(at + 4);
    const end = at + 9 + tape[at + 8];
    for (at += 9; at < end; at++) port.feedByte(tape[at]);
    alarm.schedule(NANOS_PER_RECORD);
  });
  alarm.schedule(NANOS_PER_RECORD);
}
