// Charts answer to the pointer and to the arrow keys, and a term opens its meaning.

const readingsOf = (plot) => (plot.readings ??= JSON.parse(plot.dataset.readings));

function read(plot, place) {
  const [cursor, output] = plot.querySelectorAll(".cursor, output");
  const reading = place === null ? null : readingsOf(plot).findLast(([start]) => start <= place);
  cursor.hidden = output.hidden = !reading;
  plot.place = place;
  if (!reading) return;
  cursor.style.left = `${place}%`;
  output.textContent = reading[1];
}

function point(event) {
  const plot = event.target.closest?.(".plot");
  if (!plot) return;
  const { left, width } = plot.getBoundingClientRect();
  read(plot, Math.min(Math.max((100 * (event.clientX - left)) / width, 0), 100));
}

function leave(event) {
  if (event.target.matches?.(".plot") && event.pointerType !== "touch") read(event.target, null);
}

document.addEventListener("pointermove", point);
document.addEventListener("pointerdown", point);
document.addEventListener("pointerleave", leave, true);
document.addEventListener("focusout", leave);
document.addEventListener("keydown", (event) => {
  const plot = event.target;
  if (!plot.matches(".plot") || !["ArrowLeft", "ArrowRight"].includes(event.key)) return;
  event.preventDefault();
  const starts = readingsOf(plot).map(([start]) => Math.max(start, 0));
  const next = event.key === "ArrowRight"
    ? starts.find((start) => start > (plot.place ?? -1))
    : starts.findLast((start) => start < (plot.place ?? 101));
  if (next <= 100) read(plot, next);
});

document.addEventListener("click", (event) => {
  const term = event.target.closest("a.term");
  const dialog = document.getElementById("meaning");
  if (event.target === dialog) dialog.close();
  if (!term) return;
  event.preventDefault();
  dialog.querySelector("h2").textContent = term.textContent;
  dialog.querySelector("p").textContent = term.title;
  dialog.showModal();
});
