// The server's interface. A refusal becomes an Error with its reason.

export class Outage extends Error {}

async function ask(path, options) {
  let response, body;
  try {
    response = await fetch(`api/${path}`, options);
    body = await response.blob();
  } catch {
    throw new Outage("the server does not answer; start heart-kedro listen again");
  }
  if (response.ok) return body;
  const refusal = await json(body).catch(() => ({}));
  throw new Error(refusal.reason ?? "the server failed; its terminal shows why");
}

const json = async (body) => JSON.parse(await (await body).text());

function send(path, content) {
  const headers = { "Content-Type": "application/json" };
  return ask(path, { method: "POST", headers, body: JSON.stringify(content) });
}

function upload(path, blob, fields = {}) {
  const body = new FormData();
  for (const [name, value] of Object.entries(fields)) body.append(name, value);
  body.append("file", blob, "recording");
  return ask(path, { method: "POST", body });
}

/** A file as `folder` and `holdsSound` take it. */
export const toSend = (path, blob) =>
  new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve({ path, content: reader.result.split("base64,")[1] ?? "" });
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(blob);
  });

export const model = () => json(ask("model"));
export const synthetic = (name) => ask(`synthetic/${name}`);
export const names = (paths) => json(send("names", { paths }));
export const folder = (paths, sheets) => json(send("folder", { paths, sheets }));
export const holdsSound = (files) => json(send("holds-sound", { files }));
export const patient = (receipts) => json(send("patient", { receipts }));
export const table = (recordings) => send("table", { recordings });
export const sheet = (recordings) => send("sheet", { recordings });
export const raised = (wav) => upload("raised", wav);
export const monitor = (wav) => json(upload("monitor", wav));
export const listen = (file, site, view) => json(upload(`listen?view=${view}`, file, { site }));
