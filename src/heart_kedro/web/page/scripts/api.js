// The server's interface. A refusal becomes an Error with its reason.

async function ask(path, options) {
  const response = await fetch(`api/${path}`, options).catch(() => {
    throw new Error("the server does not answer; start heart-kedro listen again");
  });
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({}));
  throw new Error(refusal.reason ?? "the server failed; its terminal shows why");
}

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

export const model = async () => (await ask("model")).json();
export const synthetic = async (name) => (await ask(`synthetic/${name}`)).blob();
export const names = async (paths) => (await send("names", { paths })).json();
export const patient = async (receipts) => (await send("patient", { receipts })).json();
export const table = async (recordings) => (await send("table", { recordings })).blob();
export const sheet = async (recordings) => (await send("sheet", { recordings })).blob();
export const raised = async (wav) => (await upload("raised", wav)).blob();
export const monitor = async (wav) => (await upload("monitor", wav)).json();
export const listen = async (file, site, view) =>
  (await upload(`listen?view=${view}`, file, { site })).json();
