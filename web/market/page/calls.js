// Carries a step's calls to the hub. The steps judge every answer.

// The longest wait for a call to move at all.
const SILENCE_MILLISECONDS = 60_000;

/**
 * From now on the browser itself refuses a request to anywhere else. A policy can only be narrowed.
 * @param {string} hub
 */
export function confineTo(hub) {
  const content = `connect-src ${new URL(hub).origin}`;
  document.head.append(
    Object.assign(document.createElement("meta"), { httpEquiv: "Content-Security-Policy", content }),
  );
}

/**
 * It uses XMLHttpRequest, as only that tells how far an upload has come.
 * @param {Market.Call} call @param {ArrayBuffer | undefined} body @param {(sent: number) => void} onSent
 * @returns {Promise<Market.Message>}
 */
export function send(call, body, onSent) {
  return new Promise((resolve) => {
    const request = new XMLHttpRequest();
    let timer = 0;
    /** @param {object} json @param {ArrayBuffer[]} files */
    const end = (json, ...files) => {
      clearTimeout(timer);
      resolve({ json, files });
      request.abort();
    };
    const moved = () => {
      clearTimeout(timer);
      timer = setTimeout(() => end({ reply: "lost", cause: "it does not answer" }), SILENCE_MILLISECONDS);
    };
    const most = () => (request.status < 300 ? call.most_bytes : call.most_refusal_bytes);

    request.open(call.method, call.url);
    request.responseType = "arraybuffer";
    if (call.token) request.setRequestHeader("Authorization", `Bearer ${call.token}`);
    if (call.media_type) request.setRequestHeader("Content-Type", call.media_type);
    if (body) {
      request.upload.onprogress = ({ loaded }) => {
        moved();
        onSent(loaded);
      };
    }
    request.onprogress = ({ loaded }) => (loaded > most() ? end({ reply: "too_long", most: most() }) : moved());
    request.onerror = () => end({ reply: "lost", cause: "the connection failed" });
    request.onload = () => {
      const seconds = /^\d{1,9}$/.exec(request.getResponseHeader("Retry-After") ?? "");
      if (request.responseURL !== new URL(call.url).href) end({ reply: "redirect" });
      else if (request.response.byteLength > most()) end({ reply: "too_long", most: most() });
      else
        end({ reply: "answer", status: request.status, retry_after: seconds && Number(seconds[0]) }, request.response);
    };
    moved();
    request.send(body);
  });
}
