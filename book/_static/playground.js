// The playground's controls and pictures. Its numbers come from telegraph.js.
document.addEventListener("DOMContentLoaded", () => {
  const box = document.querySelector(".tembm-playground");
  if (!box) return;

  const RECORD = { points: 40000, dt: 0.25 }; // behind the histogram and the autocovariance
  const BINS = 28;
  const LEAST_GAP = 0.05; // between the levels
  const SWEEP = 6000; // milliseconds
  const MARGIN = { left: 40, right: 10, top: 26, bottom: 22 }; // pixels

  const data = JSON.parse(box.querySelector("script").textContent);
  const landscapes = data.landscapes.map(Telegraph.unpack);
  const inputs = [...box.querySelectorAll("input")];
  const notice = box.querySelector(".notice");
  const panels = box.querySelector(".panels");
  panels.innerHTML = '<svg role="img"></svg>'.repeat(4);
  const [exponentPanel, pathPanel, lawPanel, acvfPanel] = panels.children;
  let model, path, sizes;

  // Drawing

  const range = (count, at) => Array.from({ length: count }, (_, i) => at(i));
  const short = (value) => Number(value.toPrecision(3));

  function ticks([low, high], most) {
    const decade = 10 ** Math.floor(Math.log10((high - low) / most));
    const step = decade * [1, 2, 5, 10].find((digit) => digit * decade * most >= 0.999 * (high - low));
    const first = Math.ceil(low / step - 1e-9);
    return range(Math.floor(high / step + 1e-9) - first + 1, (i) => short((first + i) * step));
  }

  // Fills `svg` with axes, and with the marks that `content` makes from the pens that it is given.
  function plot(svg, { title, description, xName, xRange, yRange }, content) {
    const { width, height } = sizes.get(svg);
    const { left, top } = MARGIN, right = width - MARGIN.right, bottom = height - MARGIN.bottom;
    const x = (value) => left + (right - left) * (value - xRange[0]) / (xRange[1] - xRange[0]);
    const y = (value) => bottom - (bottom - top) * (value - yRange[0]) / (yRange[1] - yRange[0]);
    // A density can be infinite at a level, so a line may run off the top.
    const point = (a, b) => `${x(a).toFixed(1)},${Math.max(y(b), -height).toFixed(1)}`;
    const points = (xs, ys) => xs.map((value, i) => point(value, ys[i])).join(" ");
    const marks = content({
      line: (kind, xs, ys) => `<polyline class="${kind}" points="${points(xs, ys)}"/>`,
      dots: (xs, ys) => xs.map((value, i) => `<circle cx="${x(value)}" cy="${y(ys[i])}" r="3"/>`).join(""),
    });
    const label = (value) => String(value && Math.abs(value) < 1e-3 ? value.toExponential() : value).replace("-", "−");
    const xTicks = ticks(xRange, width > 360 ? 5 : 2);
    // The axis is named in a gap between two of its numbers, which saves a line.
    const gap = x((xTicks.at(-1) + xTicks.at(-2)) / 2);
    svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    svg.setAttribute("aria-label", description);
    svg.innerHTML = [
      `<text class="title" x="${left}" y="16">${title}</text>`,
      ...ticks(yRange, 4).map((value) => `<path class="grid" d="M${left} ${y(value)}H${right}"/>
        <text x="${left - 5}" y="${y(value) + 4}" text-anchor="end">${label(value)}</text>`),
      ...xTicks.map((value) => `<path class="axis" d="M${x(value)} ${bottom}v4"/>
        <text x="${x(value)}" y="${bottom + 16}" text-anchor="middle">${value}</text>`),
      `<text class="name" x="${gap}" y="${bottom + 16}" text-anchor="middle">${xName}</text>`,
      `<path class="axis" d="M${left} ${top}V${bottom}H${right}"/>`,
      `<svg y="${top - 2}" height="${bottom - top + 4}" width="${width}"
        viewBox="0 ${top - 2} ${width} ${bottom - top + 4}">${marks}</svg>`,
    ].join("");
  }

  function drawPath() {
    const times = range(data.points, (i) => i * data.dt);
    const time = { xName: "time", xRange: [0, times.at(-1)] };
    const { levels, h } = Telegraph.sample(model, path, data.points, data.dt);
    plot(exponentPanel, {
      ...time, yRange: [0, 1], title: 'Switch and <tspan class="simulated">exponent</tspan>',
      description: `A switch between ${model.h1} and ${model.h2}, and the exponent that follows it.`,
    }, ({ line }) => line("switch", times, levels) + line("exponent", times, h));

    const x = Telegraph.route(landscapes[(path - 1) % landscapes.length], data.exponents, h);
    const low = Math.min(...x), high = Math.max(...x), spare = 0.05 * (high - low);
    plot(pathPanel, {
      ...time, yRange: [low - spare, high + spare], title: "Path",
      description: "A simulated path, which is rough where the exponent is low.",
    }, ({ line }) => line("position", times, x));
  }

  function drawStatistics() {
    const record = Telegraph.sample(model, path, RECORD.points, RECORD.dt).h;
    const between = (share) => model.h1 + (model.h2 - model.h1) * share;
    const histogram = Telegraph.histogram(model, record, BINS);
    const corners = range(2 * BINS + 2, (i) => between(Math.floor(i / 2) / BINS));
    const heights = [0, ...histogram.flatMap((height) => [height, height]), 0];
    // Closer together near the levels, where the density may be steep.
    const grid = range(200, (i) => between(Math.sin(Math.PI * (i + 0.5) / 400) ** 2));
    const shapes = `a = ${short(model.rate12 * model.tau)}, b = ${short(model.rate21 * model.tau)}`;
    const roomy = sizes.get(lawPanel).width > 260;
    plot(lawPanel, {
      xName: "H", xRange: [0, 1], yRange: [0, 1.2 * Math.max(...histogram)],
      title: `Beta law${roomy ? `<tspan class="aside" dx="8">${shapes}</tspan>` : ""}`,
      description: `The beta law with ${shapes}, over a histogram of the exponent.`,
    }, ({ line }) => line("bars", corners, heights) + line("formula", grid, grid.map((h) => Telegraph.pdf(model, h))));

    const shifts = range(21, (i) => 2 * i), lags = range(201, (i) => i / 20);
    const variance = Telegraph.acvf(model, 0);
    plot(acvfPanel, {
      xName: "lag", xRange: [0, lags.at(-1)], yRange: [-0.1 * variance, 1.2 * variance], title: "Autocovariance",
      description: `The autocovariance of the exponent, which falls from ${short(variance)}.`,
    }, ({ line, dots }) => dots(shifts.map((shift) => shift * RECORD.dt), Telegraph.sampleAcvf(record, shifts))
      + line("formula", lags, lags.map((lag) => Telegraph.acvf(model, lag))));
  }

  // The settings

  const isLog = (input) => input.dataset.scale === "log";
  const valueAt = (input, place) => short(isLog(input) ? 10 ** place : Number(place));
  const placeOf = (input) => (isLog(input) ? Math.log10(model[input.name]) : model[input.name]);

  function show() {
    for (const input of inputs) {
      input.value = placeOf(input);
      input.nextElementSibling.textContent = model[input.name];
      input.setAttribute("aria-valuetext", model[input.name]);
    }
    for (const button of box.querySelectorAll("[data-preset]")) {
      const preset = Object.entries(data.presets[button.dataset.preset]);
      button.setAttribute("aria-pressed", preset.every(([name, value]) => model[name] === value));
    }
    drawPath();
    drawStatistics();
  }

  // Either level pushes the other along.
  function set(name, value) {
    model[name] = value;
    if (name === "h1") model.h2 = Math.max(model.h2, short(value + LEAST_GAP));
    if (name === "h2") model.h1 = Math.min(model.h1, short(value - LEAST_GAP));
  }

  let saving;
  function changed() {
    notice.textContent = "";
    show();
    // Browsers limit how often a page may change its address.
    clearTimeout(saving);
    saving = setTimeout(() => history.replaceState(null, "", `?${new URLSearchParams({ ...model, path })}`), 200);
  }

  function readAddress() {
    const asked = new URLSearchParams(location.search), refused = [];
    const read = (name, isValid, otherwise) => {
      if (!asked.has(name)) return otherwise;
      if (isValid(Number(asked.get(name)))) return Number(asked.get(name));
      refused.push(`${name} = ${asked.get(name)}`);
      return otherwise;
    };
    model = {};
    for (const input of inputs) {
      const inRange = (value) => valueAt(input, input.min) <= value && value <= valueAt(input, input.max);
      model[input.name] = read(input.name, inRange, data.start[input.name]);
    }
    if (short(model.h2 - model.h1) < LEAST_GAP) {
      refused.push(`the levels ${model.h1} and ${model.h2}`);
      Object.assign(model, { h1: data.start.h1, h2: data.start.h2 });
    }
    path = read("path", (value) => Number.isInteger(value) && value >= 1 && value <= 1e9, 1);
    if (refused.length) {
      notice.textContent = `The address asks for ${refused.join(" and ")}, which the sliders cannot reach. `
        + "The starting values are shown instead.";
    }
  }

  // The controls

  let playing = null, paused = null, frame;
  function stop() {
    cancelAnimationFrame(frame);
    playing?.setAttribute("aria-pressed", "false");
    playing = paused = null;
  }

  function play(button, input) {
    const wasPlaying = playing === button, resumes = paused === button;
    stop();
    if (wasPlaying) {
      paused = button;
      return;
    }
    playing = button;
    button.setAttribute("aria-pressed", "true");
    const low = Number(input.min), high = Number(input.max), from = resumes ? placeOf(input) : low;
    const began = performance.now(), before = { ...model };
    const advance = () => {
      const place = Math.min(high, from + (high - low) * (performance.now() - began) / SWEEP);
      // From the settings before the sweep, so that a level that was pushed aside comes back.
      model = { ...before };
      set(input.name, valueAt(input, place));
      changed();
      if (place < high) frame = requestAnimationFrame(advance);
      else stop();
    };
    advance();
  }

  for (const input of inputs) {
    input.addEventListener("input", () => {
      stop();
      set(input.name, valueAt(input, input.valueAsNumber));
      changed();
    });
    const button = input.parentElement.nextElementSibling;
    button.addEventListener("click", () => play(button, input));
  }
  box.querySelector(".presets").addEventListener("click", ({ target }) => {
    if (!target.matches("button")) return;
    stop();
    if (target.dataset.preset) model = { ...data.presets[target.dataset.preset] };
    else path += 1;
    changed();
  });
  // The theme turns the page on the left and right arrows.
  box.addEventListener("keydown", (event) => {
    if (event.key.startsWith("Arrow")) event.stopPropagation();
  });

  readAddress();
  for (const control of box.querySelectorAll(":disabled")) control.disabled = false;
  // Measured only here, since asking in the middle of a redraw would lay the page out again.
  const fit = () => {
    sizes = new Map([...panels.children].map((svg) => [svg, svg.getBoundingClientRect()]));
    show();
  };
  fit();
  new ResizeObserver(fit).observe(panels);
  matchMedia("print").addEventListener("change", fit);
});
