// Finds the sections that hold every word as it was typed, so that --map and evaluation.folds work.
const results = document.getElementById("mkdocs-search-results");
const box = document.getElementById("mkdocs-search-query");

function found(sections, query) {
  const words = query.toLowerCase().split(/\s+/).filter(Boolean);
  const inTitle = (each) => words.filter((word) => each.title.toLowerCase().includes(word)).length;
  return sections
    .filter((each) => words.length && each.location.includes("#"))
    .filter((each) => words.every((word) => `${each.title} ${each.text}`.toLowerCase().includes(word)))
    .sort((one, other) => inTitle(other) - inTitle(one))
    .map((each) => ({ ...each, start: Math.max(each.text.toLowerCase().indexOf(words[0]) - 80, 0) }));
}

function asArticle({ location, title, text, start }) {
  const [article, heading, link, excerpt] = ["article", "h3", "a", "p"].map((name) =>
    document.createElement(name),
  );
  Object.assign(link, { href: location, textContent: title });
  excerpt.textContent = `${start ? "… " : ""}${text.slice(start, start + 240)} …`;
  heading.append(link);
  article.append(heading, excerpt);
  return article;
}

// search/search_index.js calls this.
function showResults({ docs }) {
  box.oninput = () => {
    const articles = found(docs, box.value).map(asArticle);
    results.replaceChildren(...(articles.length ? articles : [results.dataset.noResultsText]));
  };
  box.value = new URLSearchParams(window.location.search).get("q") ?? "";
  box.oninput();
}

if (results) {
  document.head.append(Object.assign(document.createElement("script"), { src: "search/search_index.js" }));
}
