// Check a pencil exercise as distnn_lit.toolbox.exercises does. Its `answer_key` supplies the
// answers, the advice and the tolerances, and a test compares the two verdicts.
"use strict";

{
  // Reading an answer: arithmetic on numbers, and lists of them. Nothing is run as code.

  const TOKEN = /(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|[a-z]+|\*\*|\S/g;
  const SPELLINGS = [[/−/g, "-"], [/×/g, "*"], [/\^/g, "**"], [/π/g, "pi"], [/\b(np|math)\./g, ""]];
  const CONSTANTS = new Map([["pi", Math.PI], ["e", Math.E], ["inf", Infinity]]);
  const FUNCTIONS = new Map([["sqrt", Math.sqrt], ["√", Math.sqrt], ["exp", Math.exp], ["log", Math.log]]);
  const CLOSING = new Map([["(", ")"], ["[", "]"]]);
  const UNREADABLE =
    "That could not be read. Write a number such as 2.5, 1/7 or sqrt(2), or a list with commas.";

  class Reader {
    constructor(text) {
      const respelled = SPELLINGS.reduce((so, [from, to]) => so.replace(from, to), text.toLowerCase());
      this.tokens = respelled.match(TOKEN);
    }

    take(...wanted) {
      return wanted.includes(this.tokens[0]) ? this.tokens.shift() : null;
    }

    // Entries with commas between them, up to `closing`. One entry alone is no list.
    entries(closing) {
      const entries = [this.sum()];
      while (this.take(",") && this.tokens[0] !== closing) entries.push(this.sum());
      if (this.tokens.shift() !== closing) throw new SyntaxError();
      return entries.length > 1 || closing === "]" ? entries : entries[0];
    }

    sum() {
      let value = this.product();
      for (let sign; (sign = this.take("+", "-")); ) {
        const term = single(this.product());
        value = single(value) + (sign === "+" ? term : -term);
      }
      return value;
    }

    product() {
      let value = this.signed();
      for (let sign; (sign = this.take("*", "/")); ) {
        const factor = single(this.signed());
        value = sign === "*" ? single(value) * factor : single(value) / factor;
      }
      return value;
    }

    signed() {
      if (this.take("-")) return -single(this.signed());
      if (this.take("+")) return single(this.signed());
      const base = this.atom();
      return this.take("**") ? single(base) ** single(this.signed()) : base;
    }

    atom() {
      const token = this.tokens.shift();
      if (CLOSING.has(token)) return this.entries(CLOSING.get(token));
      if (CONSTANTS.has(token)) return CONSTANTS.get(token);
      if (FUNCTIONS.has(token)) return FUNCTIONS.get(token)(single(this.atom()));
      return single(Number(token));
    }
  }

  function single(value) {
    if (Array.isArray(value) || Number.isNaN(value)) throw new SyntaxError();
    return value;
  }

  // A number, a list or a word; or null, if the text is none of these.
  function read(text, wantsWord) {
    const word = text.replace(/^(["'])(.*)\1$/, "$2");
    try {
      return new Reader(text).entries(undefined);
    } catch {
      return wantsWord || /^\p{L}[\p{L} ]*$/u.test(word) ? word : null;
    }
  }

  // Judging it.

  const isWord = (value) => typeof value === "string";
  const numbersIn = (value) => [value].flat(Infinity);
  const layout = (value) => (Array.isArray(value) ? `[${value.map(layout)}]` : typeof value);

  function agree(answer, wanted, key) {
    if (layout(answer) !== layout(wanted)) return false;
    if (isWord(wanted)) return answer.trim().toLowerCase() === wanted.toLowerCase();
    const want = numbersIn(wanted);
    const slack = key.rounding * (Math.max(...want.map(Math.abs)) || 1);
    const isClose = (got, k) => Math.abs(got - want[k]) <= slack + key.rtol * Math.abs(want[k]);
    return numbersIn(answer).every(isClose);
  }

  function kind(value) {
    if (isWord(value)) return "a word";
    if (!Array.isArray(value)) return "one number";
    if (value.some(Array.isArray)) return "a list of lists";
    return `a list of ${value.length} number${value.length === 1 ? "" : "s"}`;
  }

  function brief(value, key) {
    if (Array.isArray(value)) return `[${value.map((entry) => brief(entry, key)).join(", ")}]`;
    if (isWord(value) || Number.isInteger(value)) return String(value);
    return String(Number(value.toPrecision(key.digits)));
  }

  function direction(answer, key) {
    if (typeof answer !== "number" || Number.isNaN(answer)) return `${brief(answer, key)} is not it.`;
    return `${brief(answer, key)} is too ${answer > key.expected ? "high" : "low"}.`;
  }

  // The verdict's status, and its message.
  function judge(text, key) {
    if (text === "" || text === "...") return ["blank", "Type an answer first."];
    const answer = read(text, isWord(key.expected));
    if (answer === null) return ["wrong", UNREADABLE];
    if (agree(answer, key.expected, key)) return ["right", ""];
    const known = key.mistakes.find(([mistake]) => agree(answer, mistake, key));
    if (known) return ["wrong", known[1]];
    if (layout(answer) !== layout(key.expected)) {
      return ["wrong", `That is ${kind(answer)}, not ${key.kind}. ${key.wrong_kind_advice}`];
    }
    const isRounded = key.roundings.some((rounded) => String(rounded) === String(answer));
    return ["wrong", `${direction(answer, key)} ${isRounded ? key.rounded_advice : key.hint}`];
  }

  function listen(form) {
    const key = JSON.parse(form.dataset.key);
    const verdict = form.querySelector("[role=status]");
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      const [status, message] = judge(form.querySelector("input").value.trim(), key);
      const opening = document.createElement("b");
      opening.textContent = key.looks[status].opening;
      verdict.style.borderColor = key.looks[status].color;
      verdict.replaceChildren(opening, ` ${message}`.trimEnd());
    });
    form.querySelector("fieldset").disabled = false;
  }

  document.addEventListener("DOMContentLoaded", () => {
    document.querySelectorAll("form.pencil").forEach(listen);
  });
}
