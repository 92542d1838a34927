// @ts-check
import js from "@eslint/js";
import globals from "globals";

// These scripts are kept as they were released: neither linted nor typed.
const UNCHECKED = [
  "stnlive/displays/report/static/report.js",
  "stnlive/displays/web/static/{card,columns,dom,embedding,envelope,format,header}.js",
  "stnlive/displays/web/static/{link,live,marks,scales,side,site,trace,track}.js",
];

// tsc checks only the files that ask for it, which is what lets them import the unchecked ones.
/** @type {import("eslint").Rule.RuleModule} */
const asksForTypeCheck = {
  create: (context) => ({
    Program(node) {
      if (!context.sourceCode.text.startsWith("// @ts-check\n")) {
        context.report({ node, message: "Begin the file with // @ts-check" });
      }
    },
  }),
};

export default [
  { ignores: [".venv/", "build/", ...UNCHECKED] },
  js.configs.recommended,
  {
    languageOptions: { globals: globals.browser },
    plugins: { local: { rules: { "ts-check": asksForTypeCheck } } },
    rules: { "local/ts-check": "error", eqeqeq: "error", "prefer-const": "error" },
  },
];
