// Keeps a page fresh. The server decides everything, and this only swaps in what it has written.

const main = () => document.querySelector("main");
const sleep = (ms) => new Promise((wake) => setTimeout(wake, ms));
const parsed = async (response) => new DOMParser().parseFromString(await response.text(), "text/html");
const written = new WeakMap(); // each part as the server wrote it, before anything was typed
let waiting = new AbortController();
let isSending = false;
let previews = 0;

function remember(root) {
  for (const part of [root, ...root.querySelectorAll("[data-part]")]) written.set(part, part.outerHTML);
  for (const timer of root.querySelectorAll("[data-seconds]")) {
    timer.endsAt = Date.now() + 1000 * timer.dataset.seconds;
  }
}

function replace(old, fresh) {
  const focused = old.contains(document.activeElement) && document.activeElement.id;
  old.replaceWith(fresh);
  remember(fresh);
  showTimers();
  return focused ? document.getElementById(focused) : null;
}

// An answer to the viewer's own action also replaces the parts that hold their entries.
function show(page, isAnswer) {
  const fresh = page.querySelector("main");
  const hadFocus = main().contains(document.activeElement) && document.activeElement !== main();
  let focus = null;
  document.title = page.title;
  if (fresh.dataset.key !== main().dataset.key) {
    focus = replace(main(), fresh);
    if (focus?.matches("input, #send")) focus = null; // a late Enter must not answer the next gate
    scrollTo(0, 0);
  } else {
    main().dataset.version = fresh.dataset.version;
    for (const part of fresh.querySelectorAll("[data-part]")) {
      const old = document.getElementById(part.id);
      const isSame = "key" in part.dataset
        ? !isAnswer && old.dataset.key === part.dataset.key
        : written.get(old) === part.outerHTML;
      if (isSame) continue;
      focus = replace(old, part) || focus;
      if (part.id === "status" && !isAnswer) preview(); // an order has filled
    }
  }
  if (hadFocus && !main().contains(document.activeElement)) (focus || main()).focus({ preventScroll: true });
}

function say(text) {
  const notice = Object.assign(document.createElement("p"), { className: "notice", textContent: text });
  document.getElementById("notice")?.replaceChildren(notice);
}

async function follow() {
  while (main().dataset.version) {
    if (document.hidden || isSending) {
      await sleep(100);
      continue;
    }
    const { signal } = (waiting = new AbortController());
    try {
      const seen = new URLSearchParams({ seen: main().dataset.version });
      const giveUp = setTimeout(() => waiting.abort(), 30_000); // a dead connection never answers
      const response = await fetch(`${location.pathname}?${seen}`, { signal }).finally(() => clearTimeout(giveUp));
      if (response.status >= 429) throw new Error(response.statusText);
      if (response.status !== 204) {
        const page = await parsed(response);
        if (!signal.aborted) show(page, false);
        if (response.redirected) history.replaceState(null, "", new URL(response.url).pathname);
      }
      document.getElementById("offline").hidden = true;
      await sleep(250);
    } catch (error) {
      if (signal.aborted) continue;
      console.warn(error);
      document.getElementById("offline").hidden = false;
      main().dataset.version = "lost"; // so that the next answer comes at once
      await sleep(1000);
    }
  }
}

async function go(address, options) {
  if (isSending) return;
  isSending = true;
  previews++;
  waiting.abort();
  main().ariaBusy = "true";
  try {
    const response = await fetch(address, options);
    const page = await parsed(response);
    if (page.getElementById("refusal")) {
      say(page.getElementById("refusal").textContent);
    } else {
      show(page, true);
      if (!options) history.replaceState(null, "", address);
      document.querySelector("[aria-invalid=true]")?.focus();
    }
  } catch {
    say("That did not reach the classroom. Try again.");
  } finally {
    document.querySelector("#notice .notice")?.scrollIntoView({ block: "nearest" });
    main().ariaBusy = null;
    isSending = false;
  }
}

async function preview() {
  const form = document.querySelector("form[data-preview]");
  const own = ++previews;
  await sleep(150);
  if (!form?.isConnected || own !== previews) return;
  const body = new URLSearchParams(new FormData(form));
  const response = await fetch(form.dataset.preview, { method: "POST", body }).catch(() => null);
  if (response?.status !== 200) return;
  const parts = (await parsed(response)).querySelectorAll("[data-follows]");
  if (own !== previews || !form.isConnected) return;
  const wrong = [...parts].flatMap((part) => part.dataset.wrong?.split(" ") ?? []);
  for (const part of parts) document.getElementById(part.id).replaceWith(part);
  for (const field of form.querySelectorAll("[aria-invalid]")) field.ariaInvalid = wrong.includes(field.name);
}

function showTimers() {
  for (const timer of document.querySelectorAll("[data-seconds]")) {
    const left = Math.max(Math.ceil((timer.endsAt - Date.now()) / 1000), 0);
    timer.textContent = `${Math.floor(left / 60)}:${String(left % 60).padStart(2, "0")}`;
    timer.classList.toggle("soon", left <= 10);
  }
}

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (!("stays" in form.dataset)) return;
  event.preventDefault();
  const body = new URLSearchParams(new FormData(form));
  if (event.submitter?.name) body.set(event.submitter.name, "");
  if (form.method === "post") go(form.action, { method: "POST", body });
  else go(`${form.action}?${body}`);
});
document.addEventListener("click", (event) => {
  const link = event.target.closest("a[data-stays]");
  if (!link || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  go(link.href);
});
document.addEventListener("input", (event) => event.target.form?.dataset.preview && preview());
document.addEventListener("change", async (event) => {
  const form = event.target.closest("form[data-sends-itself]");
  while (form && isSending) await sleep(50);
  form?.requestSubmit();
});
document.addEventListener("visibilitychange", () => {
  if (main().dataset.version) main().dataset.version = "slept";
  waiting.abort();
});
addEventListener("pageshow", (event) => event.persisted && location.reload());

remember(main());
showTimers();
setInterval(showTimers, 250);
follow();
