import js from "@eslint/js";
import globals from "globals";

// These are not written to the rules below. Any script that is added must be.
const UNCHECKED = ["chart", "common", "map", "mount", "paint", "raster", "share", "slider"].map((name) => `spatial_ui/web/${name}.js`);

export default [
  { ignores: ["build/**", ".venv", "dist", ...UNCHECKED] },
  js.configs.recommended,
  {
    languageOptions: { globals: globals.browser },
    rules: { eqeqeq: "error", "no-var": "error", "prefer-const": "error", "no-shadow": "error" },
  },
  { files: ["tests/web/**"], languageOptions: { globals: globals.node } },
];
