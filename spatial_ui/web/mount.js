// Streamlit sends this stub with every update, so the components themselves are fetched once, as modules.
export default function (component) {
  const parent = component.parentElement;
  const host = (parent.host_ ??= parent.appendChild(document.createElement("div")));
  host.className = component.data.classes;
  import(location.origin + component.data.module).then((module) => module.default(host, component));
  return () => host.dispose?.();
}
