// What both workers share.

/**
 * Compiles the WebAssembly that `web/build` has deflated and put in the page as base64.
 * @param {string} code
 */
export async function compile(code) {
  const text = atob(code);
  const packed = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) packed[at] = text.charCodeAt(at);
  // A Blob would do as the source, but WebKit lets no worker of a page from disk read one.
  const inflater = new DecompressionStream("deflate");
  const writer = inflater.writable.getWriter();
  writer.write(packed);
  writer.close();
  return WebAssembly.compile(await new Response(inflater.readable).arrayBuffer());
}
