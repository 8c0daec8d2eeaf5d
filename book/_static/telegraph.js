// The playground's mathematics. tests/browser/test_playground.py holds it to the package's.
// A model is an object with the five parameters of tembm.SmoothedTelegraph.
const Telegraph = {
  // Returns a function that gives the same exponential numbers, of mean 1, for the same seed.
  exponentials(seed) {
    let count = Math.imul(seed, 0x2c1b3c6d);
    return () => {
      // A counter, scrambled by the finaliser of MurmurHash3.
      let bits = (count = (count + 0x9e3779b9) | 0);
      bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
      bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
      bits = (bits ^ (bits >>> 16)) >>> 0;
      return -Math.log((bits + 0.5) / 2 ** 32);
    };
  },

  // Returns the exponent at a moment when the switch is in `state`: 0 below, 1 above. It is the
  // average of the switch's past, and the past of a telegraph has the same law as its future.
  start({ h1, h2, rate12, rate21, tau }, state, exponential) {
    let share = 0;
    for (let weight = 1; weight > 1e-9; state = 1 - state) {
      const older = weight * Math.exp(-exponential() / (state ? rate21 : rate12) / tau);
      share += state * (weight - older);
      weight = older;
    }
    return h1 + (h2 - h1) * share;
  },

  // Returns the switch and the exponent at n times, dt apart, from `state` and the exponent `value`.
  follow({ h1, h2, rate12, rate21, tau }, state, value, exponential, n, dt) {
    const levels = new Float64Array(n), h = new Float64Array(n);
    for (let i = 0, since = 0; i < n; state = 1 - state) {
      const level = state ? h2 : h1;
      const stay = exponential() / (state ? rate21 : rate12);
      for (; i < n && i * dt < since + stay; i++) {
        levels[i] = level;
        h[i] = level + (value - level) * Math.exp((since - i * dt) / tau);
      }
      value = level + (value - level) * Math.exp(-stay / tau);
      since += stay;
    }
    return { levels, h };
  },

  // The seed alone fixes the first state, since a change of it would flip the whole picture.
  sample(model, seed, n, dt) {
    const state = seed % 2;
    const value = this.start(model, state, this.exponentials(-seed));
    return this.follow(model, state, value, this.exponentials(seed), n, dt);
  },

  // Reads a landscape of sitekernel/playground.py.
  unpack({ unit, heights }) {
    const bytes = new DataView(Uint8Array.from(atob(heights), (c) => c.charCodeAt(0)).buffer);
    return Float64Array.from({ length: bytes.byteLength / 2 }, (_, i) => unit * bytes.getInt16(2 * i, true));
  },

  // Returns B(t, H(t)), by barycentric interpolation between the Chebyshev points `exponents`.
  route(heights, exponents, h) {
    const last = exponents.length - 1;
    return h.map((value, i) => {
      let sum = 0, total = 0;
      for (let j = 0; j <= last; j++) {
        const height = heights[j * h.length + i];
        if (value === exponents[j]) return height;
        const weight = (j % 2 ? -1 : 1) * (j === 0 || j === last ? 0.5 : 1) / (value - exponents[j]);
        sum += weight * height;
        total += weight;
      }
      return sum / total;
    });
  },

  // Stirling's series, after raising the argument to where it is accurate.
  logGamma(x) {
    if (x < 15) return this.logGamma(x + 1) - Math.log(x);
    const series = 1 / (12 * x) - 1 / (360 * x ** 3) + 1 / (1260 * x ** 5);
    return (x - 0.5) * Math.log(x) - x + Math.log(2 * Math.PI) / 2 + series;
  },

  // The beta law, strictly between the levels.
  pdf({ h1, h2, rate12, rate21, tau }, h) {
    const a = rate12 * tau, b = rate21 * tau, u = (h - h1) / (h2 - h1);
    const logBeta = this.logGamma(a) + this.logGamma(b) - this.logGamma(a + b);
    return Math.exp((a - 1) * Math.log(u) + (b - 1) * Math.log1p(-u) - logBeta) / (h2 - h1);
  },

  // The autocovariance, in a form that also holds where its two decay rates meet.
  acvf({ h1, h2, rate12, rate21, tau }, lag) {
    const total = rate12 + rate21;
    const variance = rate12 * rate21 * ((h2 - h1) / total) ** 2 / (1 + total * tau);
    const slow = Math.min(total, 1 / tau), fast = Math.max(total, 1 / tau);
    const shoulder = slow === fast ? lag : Math.expm1((slow - fast) * lag) / (slow - fast);
    return variance * (1 + slow * shoulder) * Math.exp(-slow * lag);
  },

  // Returns the density of `record` in equal bins between the levels.
  histogram({ h1, h2 }, record, bins) {
    const counts = new Array(bins).fill(0), width = (h2 - h1) / bins;
    for (let i = 0; i < record.length; i++) {
      counts[Math.max(0, Math.min(bins - 1, Math.floor((record[i] - h1) / width)))]++;
    }
    return counts.map((count) => count / (record.length * width));
  },

  sampleAcvf(record, shifts) {
    const y = Float64Array.from(record), n = y.length;
    let total = 0;
    for (let i = 0; i < n; i++) total += y[i];
    for (let i = 0; i < n; i++) y[i] -= total / n;
    const meanProduct = (shift) => {
      let sum = 0;
      for (let i = shift; i < n; i++) sum += y[i] * y[i - shift];
      return sum / (n - shift);
    };
    return shifts.map(meanProduct);
  },
};
