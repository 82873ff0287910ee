// @ts-check
// Unpacks a saved page: its scripts become modules by name, and page.js takes it from there.
(async () => {
  const packed = await fetch(`data:application/gzip;base64,${document.getElementById("so-bundle")?.textContent}`);
  const bundle = await new Response(packed.body?.pipeThrough(new DecompressionStream("gzip"))).json();
  const imports = Object.entries(bundle.scripts).map(([name, text]) => [`spillover/${name}`, URL.createObjectURL(new Blob([text], { type: "text/javascript" }))]);
  const map = Object.assign(document.createElement("script"), { type: "importmap", textContent: JSON.stringify({ imports: Object.fromEntries(imports) }) });
  document.head.append(map);
  Object.assign(globalThis, { spilloverFiles: bundle.files });
  const entry = "spillover/saved/page.js";
  (await import(entry)).default(bundle);
})();
