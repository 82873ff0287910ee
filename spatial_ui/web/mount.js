// Streamlit sends this stub with every update, so the components themselves are fetched once, as modules.
export default function (component) {
  const parent = component.parentElement;
  const host = (parent.host_ ??= parent.appendChild(document.createElement("div")));
  host.className ||= `so-part ${component.data.classes ?? ""}`;
  import(location.origin + component.data.entry).then((module) => module.default(host, component));
}
