// The WebSocket. Each message from the server is acknowledged once it has been dealt with.

const HEARTBEAT_MS = 200;
const RETRY_MS = 1000;

export class Connection {
  #socket = null;
  #handlers;
  #goodUntil = 0;
  #giveUpAt = 0;

  /** `handlers` has onOpen(), onView(view) and async onPicture(header, jpeg). */
  constructor(handlers) {
    this.#handlers = handlers;
    setInterval(() => this.send({ type: "alive" }), HEARTBEAT_MS);
    setInterval(() => this.#keepOpen(), RETRY_MS);
    // Nobody can reach Stop on a hidden page, so to the server it must count as lost.
    document.addEventListener("visibilitychange", () => this.#keepOpen());
    addEventListener("pagehide", () => this.#close());
    this.#keepOpen();
  }

  /** Whether the last view is recent enough to act on. */
  get isCurrent() {
    return this.#socket?.readyState === WebSocket.OPEN && performance.now() < this.#goodUntil;
  }

  send(message) {
    if (this.#socket?.readyState !== WebSocket.OPEN) return false;
    this.#socket.send(JSON.stringify({ ...message, now_ms: performance.now() }));
    return true;
  }

  #keepOpen() {
    const isClosed = this.#socket?.readyState === WebSocket.CLOSED;
    if (document.hidden || isClosed || performance.now() > this.#giveUpAt) this.#close();
    if (document.hidden || this.#socket) return;

    this.#socket = new WebSocket(new URL("socket", location.href.replace(/^http/, "ws")));
    this.#socket.binaryType = "arraybuffer";
    this.#socket.onmessage = ({ data }) => this.#receive(data);
    this.#socket.onopen = () => {
      this.#handlers.onOpen();
      this.send({ type: "alive" });
    };
    this.#giveUpAt = performance.now() + 10 * RETRY_MS;
  }

  #close() {
    if (!this.#socket) return;
    this.#socket.onmessage = null;
    this.#socket.close();
    this.#socket = null;
    this.#goodUntil = 0;
  }

  async #receive(data) {
    if (typeof data === "string") {
      const message = JSON.parse(data);
      this.#goodUntil = message.as_of_ms + message.stale_after_ms;
      this.#giveUpAt = this.#goodUntil + 10 * RETRY_MS;
      if (message.view) this.#handlers.onView(message.view);
      this.send({ type: "got", what: "view" });
    } else {
      const end = 2 + new DataView(data).getUint16(0);
      const header = JSON.parse(new TextDecoder().decode(data.slice(2, end)));
      await this.#handlers.onPicture(header, new Blob([data.slice(end)]));
      this.send({ type: "got", what: "picture" });
    }
  }
}
