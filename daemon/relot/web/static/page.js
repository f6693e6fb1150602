// The server draws every view. This keeps the view current, and runs the what-if form in place.

const POLL_MS = 2000;

async function fetchPage(url, options) {
  const response = await fetch(url, options);
  return new DOMParser().parseFromString(await response.text(), "text/html");
}

// Relative URLs would inherit a password from the address bar, which fetch refuses.
const here = (path) => new URL(path, location.origin + location.pathname);

const selected = () => (getSelection().isCollapsed ? null : getSelection().anchorNode);

// Redraws without closing what the user has opened, or losing the keyboard's place.
function replace(main, fresh) {
  for (const { id } of main.querySelectorAll("details[open]")) {
    fresh.querySelector(`#${id}`)?.setAttribute("open", "");
  }
  const focused = main.querySelector(":focus");
  main.replaceWith(fresh);
  const controls = focused ? [...fresh.querySelectorAll("a, button, summary")] : [];
  controls.find((control) => control.isEqualNode(focused))?.focus({ preventScroll: true });
}

async function refresh() {
  const main = document.querySelector("main");
  const response = await fetch(here(main.dataset.feed));
  const { latest } = await response.json();
  if (response.ok && String(latest) === main.dataset.latest) return;
  const fresh = (await fetchPage(here(location.search))).querySelector("main");
  const isInUse = main.querySelector(":active") || main.contains(selected());
  if (!isInUse) replace(main, fresh);
}

async function keepCurrent() {
  while (document.querySelector("main[data-live]")) {
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    if (document.hidden) continue;
    const answered = await refresh().then(() => true, () => false);
    document.body.classList.toggle("is-offline", !answered);
  }
}

function addLine({ target }) {
  const line = target.previousElementSibling.cloneNode(true);
  for (const input of line.querySelectorAll("input")) input.value = "";
  target.before(line);
  line.querySelector("input").focus();
}

function notice(text, kind) {
  return Object.assign(document.createElement("p"), { textContent: text, className: `card ${kind}` });
}

async function tryIt(event) {
  event.preventDefault();
  const form = event.target;
  const button = form.querySelector(".primary");
  const answer = document.querySelector("#answer");
  const body = new URLSearchParams(new FormData(form));
  button.disabled = true;
  answer.replaceChildren(notice("Trying it on a copy of the site…", "nothing"));
  try {
    const page = await fetchPage(here(form.getAttribute("action")), { method: "POST", body });
    answer.replaceChildren(...page.querySelector("#answer, .notice").children);
  } catch {
    answer.replaceChildren(notice("relot does not answer. Try again.", "fault"));
  }
  button.disabled = false;
  answer.firstElementChild.scrollIntoView({ block: "nearest" });
}

document.querySelector("#add-line")?.addEventListener("click", addLine);
document.querySelector(".trial form")?.addEventListener("submit", tryIt);
keepCurrent();
