// Sphinx quotes a page's text in the search results, TeX and all. Quote the prose, and typeset it.
document.addEventListener("DOMContentLoaded", () => {
  if (typeof Search === "undefined") return;
  const WORDS_AROUND = 18;
  const FORMULA = /\\\(.*?\\\)/gs;

  Search.makeSearchSummary = (html, keywords, anchor) => {
    const page = new DOMParser().parseFromString(html, "text/html");
    const part = (anchor && page.getElementById(anchor.slice(1))) || page.querySelector("article");
    if (!part) return null;
    // A term of the glossary, or a name of the API, is followed by its meaning.
    if (part.matches("dt")) part.append(": ", part.nextElementSibling ?? "");
    part.querySelectorAll("dt").forEach((term) => term.append(": "));
    part.querySelectorAll("script, noscript, svg, h1, .headerlink, .signpost, .cell_input, summary, .output, div.math")
      .forEach((unwanted) => unwanted.remove());
    // A formula counts as part of one word, so that none is cut in two.
    const words = part.textContent.match(/(?:\\\(.*?\\\)|\S)+/gs) ?? [];
    const isKeyword = (word) => [...keywords].some((key) => word.replace(FORMULA, "").toLowerCase().includes(key));
    const first = Math.max(0, words.findIndex(isKeyword) - WORDS_AROUND), end = first + 2 * WORDS_AROUND;

    const summary = document.createElement("p");
    summary.className = "context";
    const text = `${first ? "… " : ""}${words.slice(first, end).join(" ")}${end < words.length ? " …" : ""}`;
    for (const piece of text.split(/(\\\(.*?\\\))/s)) {
      const span = summary.appendChild(document.createElement("span"));
      span.textContent = piece;
      // Marking a search word inside a formula would break it.
      if (piece.startsWith("\\(")) span.className = "math nohighlight";
    }
    // Once Sphinx has put the summary on the page.
    setTimeout(() => typeset(summary));
    return summary;
  };

  // MathJax is large, so it is fetched only when a result needs it.
  let ready;
  function typeset(summary) {
    if (!summary.querySelector(".math")) return;
    ready ??= new Promise((resolve) => {
      window.MathJax = { startup: { typeset: false } };
      const script = document.head.appendChild(document.createElement("script"));
      script.onload = () => resolve(MathJax.startup.promise);
      script.src = `${document.documentElement.dataset.content_root}_static/mathjax/tex-chtml.js`;
    });
    ready = ready.then(() => MathJax.typesetPromise([summary]));
  }
});
