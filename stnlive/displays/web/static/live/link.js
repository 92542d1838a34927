// The connection to the display server, and the judgement of whether it is still live.

const RETRY_MS = 500;
/** The server speaks twice a second. */
const STALE_AFTER_S = 2;
/** A pulled cable closes nothing, so a socket this quiet is replaced. */
const ABANDON_AFTER_S = 4;
/** How fast two machines' clocks may drift apart, in seconds per second. */
const DRIFT = 0.001;

const seconds = () => performance.now() / 1000;

export class Link {
  #onFrame;
  #socket;
  #heardS = 0;
  #offsetS = Infinity;
  #sentS = null;
  #open = false;
  /** The server answers but turns this page away, as after a change of token. */
  refused = false;

  constructor(onFrame) {
    this.#onFrame = onFrame;
    this.#connect();
    setInterval(() => {
      const closed = this.#socket.readyState === WebSocket.CLOSED;
      if (closed || seconds() - this.#heardS > ABANDON_AFTER_S) this.#connect();
    }, RETRY_MS);
  }

  /** Counted from when the news was sent, so a backlog that trickles in is stale too. */
  get live() {
    return this.#open && seconds() - this.#sentS < STALE_AFTER_S;
  }

  #connect() {
    this.#socket?.close();
    this.#open = false;
    this.#offsetS = Infinity;
    this.#heardS = seconds();
    const socket = new WebSocket(new URL("feed?changes", location.href).href.replace(/^http/, "ws"));
    socket.binaryType = "arraybuffer";
    socket.addEventListener("message", ({ data }) => socket === this.#socket && this.#receive(data));
    socket.addEventListener("close", () => socket === this.#socket && this.#closed());
    this.#socket = socket;
  }

  #receive(data) {
    const frame = JSON.parse(new TextDecoder().decode(data));
    const nowS = seconds();
    if (frame.kind === "now") {
      // The quickest delivery so far tells how the server's clock relates to ours.
      const allowedS = this.#offsetS + DRIFT * (nowS - this.#heardS);
      this.#offsetS = Math.min(allowedS, nowS - frame.clock_s);
      this.#sentS = frame.clock_s + this.#offsetS;
      this.#open = true;
      this.refused = false;
    }
    this.#heardS = nowS;
    this.#onFrame(frame);
  }

  async #closed() {
    this.#open = false;
    // A WebSocket never says why it was refused.
    const options = { method: "HEAD", signal: AbortSignal.timeout(RETRY_MS) };
    const answer = await fetch(".", options).catch(() => null);
    this.refused = answer?.status === 401;
  }
}
