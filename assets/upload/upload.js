// Picks files or whole folders, and streams each to the server's disk with its relative path.

const PARALLEL_UPLOADS = 3;
const MAX_LISTED = 6;

/** @typedef {{ file: File, path: string }} Picked */

/**
 * @param {{ data: { route: string, maxBytes: number }, parentElement: HTMLElement,
 *   setTriggerValue: (name: string, value: unknown) => void }} component
 */
export default function ({ data, parentElement, setTriggerValue }) {
  const root = /** @type {HTMLElement} */ (parentElement.querySelector(".upload"));
  // Streamlit calls this again when it redraws, which must not forget what has been picked.
  if (root.dataset.ready) return;
  root.dataset.ready = "yes";

  const part = (/** @type {string} */ name) =>
    /** @type {HTMLInputElement} */ (root.querySelector(`[data-part=${name}]`));
  /** @type {Picked[]} */
  let picked = [];

  /** @param {string} message @param {boolean} isSending */
  function show(message, isSending = false) {
    part("status").textContent = message;
    part("send").textContent = picked.length === 1 ? "Add the file" : `Add ${picked.length} files`;
    part("send").hidden = part("clear").hidden = isSending || picked.length === 0;
    part("progress").hidden = !isSending;
    part("files").disabled = part("folder").disabled = isSending;
  }

  /** @param {Picked[]} more */
  function pick(more) {
    if (part("files").disabled) return;
    const visible = more.filter(({ path }) => !/(^|\/)\./.test(path));
    const tooLarge = visible.find(({ file }) => file.size > data.maxBytes);
    if (tooLarge) {
      show(`'${tooLarge.path}' is larger than ${size(data.maxBytes)}. Add it in place instead.`);
      return;
    }
    picked = [...picked, ...visible];
    show(summary(picked));
  }

  async function send() {
    const token = randomToken();
    show("Uploading…", true);
    try {
      await uploadAll(picked, `${data.route}${token}`, (fraction) => {
        part("progress").value = String(fraction);
      });
    } catch (error) {
      fetch(`${data.route}${token}`, { method: "DELETE" }).catch(() => {});
      show(/** @type {Error} */ (error).message);
      return;
    }
    setTriggerValue("arrived", { token, names: picked.map(({ path }) => path) });
    picked = [];
    show("");
  }

  /** @param {HTMLInputElement} input */
  function pickFrom(input) {
    const files = [...(input.files ?? [])];
    pick(files.map((file) => ({ file, path: file.webkitRelativePath || file.name })));
    input.value = "";
  }

  const folderInput = Object.assign(document.createElement("input"), {
    type: "file",
    webkitdirectory: true,
  });
  folderInput.onchange = () => pickFrom(folderInput);
  part("input").onchange = () => pickFrom(part("input"));
  part("files").onclick = () => part("input").click();
  part("folder").onclick = () => folderInput.click();
  part("send").onclick = send;
  part("clear").onclick = () => {
    picked = [];
    show("");
  };
  root.ondragover = (event) => {
    event.preventDefault();
    root.classList.add("dragging");
  };
  root.ondragleave = () => root.classList.remove("dragging");
  root.ondrop = async (event) => {
    event.preventDefault();
    root.classList.remove("dragging");
    const items = [...(event.dataTransfer?.items ?? [])];
    try {
      pick((await Promise.all(items.map(droppedFiles))).flat());
    } catch {
      show("The dropped files could not be read. Choose them with the buttons instead.");
    }
  };
  show("");
}

/** @param {DataTransferItem} item @returns {Promise<Picked[]>} */
async function droppedFiles(item) {
  const entry = item.webkitGetAsEntry();
  if (entry) return filesBelow(entry);
  const file = item.getAsFile();
  return file ? [{ file, path: file.name }] : [];
}

/** @param {FileSystemEntry} entry @returns {Promise<Picked[]>} */
async function filesBelow(entry) {
  if (entry.isFile) {
    const fileEntry = /** @type {FileSystemFileEntry} */ (entry);
    const file = await new Promise((resolve, reject) => fileEntry.file(resolve, reject));
    return [{ file, path: entry.fullPath.slice(1) }];
  }
  const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader();
  const found = [];
  // A folder is read a hundred entries at a time, until none come.
  for (;;) {
    /** @type {FileSystemEntry[]} */
    const children = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (children.length === 0) return found;
    for (const child of children) found.push(...(await filesBelow(child)));
  }
}

/** @param {Picked[]} picked @param {string} url @param {(fraction: number) => void} onProgress */
async function uploadAll(picked, url, onProgress) {
  const sent = picked.map(() => 0);
  const total = Math.max(sum(picked.map(({ file }) => file.size)), 1);
  let next = 0;
  /** @type {unknown} */
  let failure = null;
  async function work() {
    while (next < picked.length && !failure) {
      const position = next++;
      await put(`${url}/${position}`, picked[position], (bytes) => {
        sent[position] = bytes;
        onProgress(sum(sent) / total);
      }).catch((error) => {
        failure = error;
      });
    }
  }
  await Promise.all(Array.from({ length: PARALLEL_UPLOADS }, work));
  if (failure) throw failure;
}

/**
 * Unlike fetch, XMLHttpRequest tells how much has been sent.
 * @param {string} url @param {Picked} picked @param {(bytes: number) => void} onProgress
 */
function put(url, { file, path }, onProgress) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    const fail = (/** @type {string} */ reason) =>
      reject(new Error(`'${path}' was not uploaded. ${reason}`));
    request.open("PUT", url);
    request.responseType = "json";
    request.upload.onprogress = (event) => onProgress(event.loaded);
    request.onerror = () => fail("Check the connection and the file, and try again.");
    request.onload = () => {
      if (request.status === 204) resolve(null);
      else fail(request.response?.error ?? "Reload the page, and try again.");
    };
    request.send(file);
  });
}

/** @param {Picked[]} picked */
function summary(picked) {
  if (picked.length === 0) return "No files were found there.";
  const names = picked.slice(0, MAX_LISTED).map(({ path }) => path);
  const more = picked.length > MAX_LISTED ? ` and ${picked.length - MAX_LISTED} more` : "";
  return `${names.join(", ")}${more} (${size(sum(picked.map(({ file }) => file.size)))})`;
}

/** @param {number} bytes */
function size(bytes) {
  if (bytes >= 2 ** 30) return `${(bytes / 2 ** 30).toFixed(1)} GB`;
  if (bytes >= 2 ** 20) return `${Math.round(bytes / 2 ** 20)} MB`;
  return `${Math.ceil(bytes / 2 ** 10)} kB`;
}

/** @param {number[]} numbers */
function sum(numbers) {
  return numbers.reduce((total, number) => total + number, 0);
}

function randomToken() {
  const bytes = crypto.getRandomValues(new Uint8Array(6));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}
