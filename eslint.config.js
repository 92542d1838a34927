// @ts-check
import { readFileSync } from "node:fs";

import js from "@eslint/js";
import globals from "globals";

// One list serves the linter and the formatter.
const UNCHECKED = readFileSync(new URL(".prettierignore", import.meta.url), "utf8")
  .split(/\r?\n/)
  .filter((line) => line && !line.startsWith("#"));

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
