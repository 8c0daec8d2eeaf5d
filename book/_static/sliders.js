// Swaps and plays the frames that sitekernel/static.py drew. The last slider varies fastest.
document.addEventListener("DOMContentLoaded", () => {
  const SWEEP = 5000, LONGEST_FRAME = 900; // milliseconds

  // Nothing plays until it is asked to, and a sweep runs once, from the left end to the right.
  const connectPlay = (input, show) => {
    const button = input.parentElement.nextElementSibling;
    const last = Number(input.max);
    let timer = null, paused = false;
    const stop = () => {
      clearInterval(timer);
      timer = null;
      paused = false;
      button.setAttribute("aria-pressed", "false");
    };
    const moveTo = (position) => {
      input.value = position;
      show();
      if (position === last) stop();
    };
    button.addEventListener("click", () => {
      if (timer) {
        stop();
        paused = true;
        return;
      }
      button.setAttribute("aria-pressed", "true");
      timer = setInterval(() => moveTo(input.valueAsNumber + 1), Math.min(SWEEP / last, LONGEST_FRAME));
      if (!paused) moveTo(0);
    });
    input.addEventListener("input", stop);
    button.disabled = false;
  };

  for (const box of document.querySelectorAll(".tembm-explore")) {
    const frames = JSON.parse(box.querySelector("script").textContent);
    const inputs = box.querySelectorAll("input");
    const show = () => {
      let frame = 0;
      for (const input of inputs) {
        const labels = JSON.parse(input.dataset.labels);
        const label = labels[input.valueAsNumber];
        frame = frame * labels.length + input.valueAsNumber;
        input.nextElementSibling.textContent = label;
        input.setAttribute("aria-valuetext", label);
      }
      box.querySelector("img").src = frames[frame];
    };
    for (const input of inputs) {
      // Room for the longest value keeps the track still under the pointer.
      const longest = Math.max(...JSON.parse(input.dataset.labels).map((text) => text.length));
      input.nextElementSibling.style.minWidth = `${longest}ch`;
      input.disabled = false;
      input.addEventListener("input", show);
      connectPlay(input, show);
      // The theme turns the page on the left and right arrows.
      input.addEventListener("keydown", (event) => {
        if (event.key.startsWith("Arrow")) event.stopPropagation();
      });
    }
  }
});
