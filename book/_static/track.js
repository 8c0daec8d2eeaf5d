// Lets the track on the first page draw itself, once. Without this script it is shown whole.
document.addEventListener("DOMContentLoaded", () => {
  const box = document.querySelector(".tembm-track");
  if (!box) return;
  const DURATION = 12000; // milliseconds

  // Each piece holds a stretch of the track, and the same stretch of its exponent.
  const pieces = [...box.querySelectorAll(".piece")];
  box.querySelector("svg").insertAdjacentHTML("beforeend", '<circle class="head" r="0"/>'.repeat(2));
  box.insertAdjacentHTML("beforeend", '<button class="tembm-play" aria-label="Play the track"></button>');
  const heads = box.querySelectorAll(".head"), button = box.querySelector("button");
  let shown = pieces.length, frame = null;

  function reveal(count) {
    shown = count;
    pieces.forEach((piece, i) => piece.classList.toggle("ahead", i >= count));
    [...pieces[count - 1].children].forEach(({ points }, i) => {
      const { x, y } = points[points.length - 1];
      heads[i].setAttribute("cx", x);
      heads[i].setAttribute("cy", y);
      heads[i].setAttribute("r", 4);
    });
  }

  function stop() {
    cancelAnimationFrame(frame);
    frame = null;
    button.setAttribute("aria-pressed", "false");
  }

  function play() {
    const first = shown < pieces.length ? shown : 1, began = performance.now();
    const advance = () => {
      const more = Math.floor(pieces.length * (performance.now() - began) / DURATION);
      reveal(Math.min(pieces.length, first + more));
      if (shown < pieces.length) frame = requestAnimationFrame(advance);
      else stop();
    };
    button.setAttribute("aria-pressed", "true");
    advance();
  }

  button.addEventListener("click", () => (frame ? stop() : play()));
  if (matchMedia("(prefers-reduced-motion: reduce)").matches) stop();
  else play();
});
