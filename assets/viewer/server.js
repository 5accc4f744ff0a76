// Asking the server, and keeping a few pages ahead.

const KEPT_PAGES = 10;
const CONFLICT_STATUS = 409;

/** An edit was based on marks that another tab has changed since. */
export class ConflictError extends Error {}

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
    const { error } = await response.json().catch(() => ({}));
    if (response.status === CONFLICT_STATUS) throw new ConflictError(error);
    throw new Error(error ?? `The server refused (${response.status}). Reload the page.`);
  }

  /** @param {string} name @param {object} [body] @returns {Promise<any>} */
  async ask(name, body = {}) {
    return (await this.send(name, body)).json();
  }

  /** @param {PageRequest} request */
  page(request) {
    const key = JSON.stringify(request);
    const entry = this.pages.get(key) ?? { coming: this.#fetched(request, key) };
    this.pages.delete(key);
    this.pages.set(key, entry);
    for (const old of [...this.pages.keys()].slice(0, -KEPT_PAGES)) this.pages.delete(old);
    return entry;
  }

  /** @param {PageRequest} request */
  ready(request) {
    return this.pages.get(JSON.stringify(request))?.page;
  }

  /** @param {PageRequest} request @param {string} key */
  async #fetched(request, key) {
    try {
      const buffer = await (await this.send("page", request)).arrayBuffer();
      const page = { start: request.start, length: request.length, ...unpacked(buffer) };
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
  let offset = 4 + size;
  for (const line of header.lines) {
    line.values = new Float32Array(buffer, offset, line.count);
    offset += 4 * line.count;
  }
  return header;
}
