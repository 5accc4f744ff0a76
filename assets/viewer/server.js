// Asking the server, and keeping a few pages ahead.

const KEPT_PAGES = 10;

export class Server {
  /** @param {string} routes */
  constructor(routes) {
    this.routes = routes;
    /** @type {Map<string, {page?: Page, coming: Promise<Page>}>} */
    this.pages = new Map();
  }

  /** @param {string} name @param {object} body */
  async send(name, body) {
    const request = { method: "POST", body: JSON.stringify(body) };
    const response = await fetch(this.routes + name, request).catch(() => {
      throw new Error("The server does not answer. Check that it is still running.");
    });
    if (response.ok) return response;
    const refusal = await response.json().catch(() => ({}));
    throw new Error(refusal.error ?? `The server refused (${response.status}). Reload the page.`);
  }

  /** @param {string} name @param {object} [body] @returns {Promise<any>} */
  async ask(name, body = {}) {
    return (await this.send(name, body)).json();
  }

  /** @param {{start: number, length: number, channels: string[]}} request */
  page(request) {
    const key = JSON.stringify(request);
    const entry = this.pages.get(key) ?? { coming: this.#fetched(request, key) };
    this.pages.delete(key);
    this.pages.set(key, entry);
    for (const old of [...this.pages.keys()].slice(0, -KEPT_PAGES)) this.pages.delete(old);
    return entry;
  }

  /** @param {object} request */
  ready(request) {
    return this.pages.get(JSON.stringify(request))?.page;
  }

  /** @param {{start: number, length: number, channels: string[]}} request @param {string} key */
  async #fetched(request, key) {
    try {
      const buffer = await (await this.send("page", request)).arrayBuffer();
      const { start, length, channels } = request;
      const page = { start, length, channelCount: channels.length, ...unpacked(buffer) };
      Object.assign(this.pages.get(key) ?? {}, { page });
      return page;
    } catch (error) {
      this.pages.delete(key);
      throw error;
    }
  }
}

/** @param {ArrayBuffer} buffer @returns {{lines: Line[], explanation: Explanation | null}} */
function unpacked(buffer) {
  const size = new DataView(buffer).getUint32(0, true);
  const header = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, size)));
  let at = 4 + size;
  for (const line of header.lines) {
    line.values = new Float32Array(buffer, at, line.count);
    at += 4 * line.count;
  }
  return header;
}
