// The browser's half of the widget. Users' text goes in through textContent and attributes only.

const AXIS = 20,
  LANE = 20,
  PILE = 56,
  NAMES = 170,
  GRIP = 12; // pixels
const NAME_LETTERS = 26;
const KEY_PAUSE = 350; // milliseconds without a key, after which a move is priced
const PATIENCE = 4000; // milliseconds without an answer, after which the chart says why
const NO_ANSWER =
  "No answer yet. The kernel is busy with another cell, or has gone. If it was restarted, run this cell again.";
const SUPPRESS = "data-lm-suppress-shortcuts"; // or JupyterLab would take the keys for its commands
const HELP =
  "Drag a bar. Or: ↑ ↓ choose one, ← → move it (Shift: a week), P pin, L leave out or take in, U undo, R re-plan, X stop, S save, + − zoom. " +
  "Shaded starts break a rule. A moved bar is pinned. A hollow bar at the right is left out. " +
  "Grey curves and dotted bars are the first plan's.";

function add(parent, tag, attributes = {}, text = "") {
  const drawn = tag === "svg" || parent instanceof SVGElement;
  const child = drawn
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) child.setAttribute(name, value);
  child.textContent = text;
  return parent.appendChild(child);
}

function when(chart, period, withYear = true) {
  if (!chart.startDate) return `day ${+(chart.firstDay + period / chart.perDay).toFixed(2)}`;
  const moment = new Date(Date.parse(chart.startDate) + (period * 864e5) / chart.perDay);
  const clock = chart.hasClock ? { hour: "2-digit", minute: "2-digit" } : {};
  const more = withYear ? { weekday: "short", year: "numeric", ...clock } : {};
  return moment.toLocaleString("en-GB", {
    timeZone: "UTC",
    day: "numeric",
    month: "short",
    ...more,
  });
}

const pileTop = (chart, pile) => AXIS + LANE * chart.lanes.length + 6 + PILE * pile;

function drawNames(svg, chart) {
  const label = (name, y) => {
    const letters = [...name];
    const shown =
      letters.length > NAME_LETTERS ? letters.slice(0, NAME_LETTERS - 1).join("") + "…" : name;
    add(add(svg, "text", { x: NAMES - 6, y, "text-anchor": "end" }, shown), "title", {}, name);
  };
  chart.lanes.forEach((name, lane) => label(name, AXIS + LANE * lane + 14));
  chart.piles.forEach((name, pile) => label(name, pileTop(chart, pile) + PILE / 2));
}

function drawAxis(layer, chart, scale, height) {
  const days =
    [1, 2, 7, 14, 28, 56, 91, 182, 364].find((days) => days * chart.perDay * scale >= 60) ?? 728;
  for (let period = 0; period < chart.periods; period += days * chart.perDay) {
    add(layer, "line", {
      class: "grid",
      x1: period * scale,
      x2: period * scale,
      y1: 4,
      y2: height,
    });
    add(layer, "text", { x: period * scale + 3, y: 13 }, when(chart, period, false));
  }
}

function drawStock(layer, chart, state, scale) {
  chart.piles.forEach((_, pile) => {
    const curves = {
      live: chart.live[pile],
      earlier: chart.levels[pile] ?? [],
      level: state.levels[pile] ?? [],
    };
    const highest = (curve) => curve.reduce((a, b) => Math.max(a, b ?? 0), 0);
    const reached = Math.max(highest(curves.earlier), highest(curves.level));
    const top =
      Math.max(reached, highest(curves.live) <= 3 * reached ? highest(curves.live) : 0) || 1;
    const floor = pileTop(chart, pile) + PILE - 4;
    add(layer, "line", { class: "grid", x1: 0, x2: chart.periods * scale, y1: floor, y2: floor });
    for (const [kind, curve] of Object.entries(curves)) {
      const point = (value, k) =>
        value === null || value > top
          ? []
          : `${(k + 1) * scale},${floor - ((PILE - 10) * value) / top}`;
      add(layer, "polyline", { class: kind, points: curve.flatMap(point).join(" ") });
    }
    add(layer, "text", { x: 2, y: floor - 2 }, `0 to ${top.toLocaleString("en-GB")}`);
  });
}

function drawBar(layer, operation, op, state, scale) {
  const y = AXIS + LANE * operation.lane,
    width = Math.max(operation.length * scale, 2);
  const box = { y: y + 3, width, height: LANE - 6 };
  if (operation.was !== state.starts[op])
    add(layer, "rect", { class: "was", x: operation.was * scale, ...box });
  const bar = add(layer, "g", { class: "operation", "data-op": op, "aria-label": operation.label });
  bar.classList.toggle("major", operation.major);
  bar.classList.toggle("faulty", state.faulty.includes(op));
  add(bar, "title", {}, operation.label);
  add(bar, "rect", { class: "bar", ...box });
  const grip = Math.max(width + 4, GRIP);
  add(bar, "rect", {
    class: "grip",
    x: (width - grip) / 2,
    y: y + 1,
    width: grip,
    height: LANE - 2,
  });
  if (state.pins.includes(op))
    add(bar, "circle", { class: "pin", cx: width / 2, cy: y + LANE / 2, r: 3 });
  return bar;
}

function render({ model, el }) {
  const chart = model.get("chart"),
    height = pileTop(chart, chart.piles.length);
  const root = add(el, "div", {
    class: "planlib-gantt tex2jax_ignore mathjax_ignore",
    [SUPPRESS]: "true",
  });
  const tools = add(root, "div", { class: "tools" }),
    figures = add(root, "div", { class: "figures" });
  const [objective, change, rules] = [
    ["objective", "Objective"],
    ["change", "Change from the first plan"],
    ["rules", "Rules"],
  ].map(([name, title]) => add(add(figures, "span", {}, title), "b", { class: name }));
  const where = add(root, "div", { class: "where", "aria-live": "polite" }),
    frame = add(root, "div", { class: "frame" });
  drawNames(add(frame, "svg", { class: "names", width: NAMES, height }), chart);
  const scroll = add(frame, "div", {
    class: "scroll",
    tabindex: 0,
    role: "application",
    "aria-label": `Gantt chart. ${HELP}`,
  });
  const svg = add(scroll, "svg", { height }),
    [back, shade, front] = [0, 1, 2].map(() => add(svg, "g"));
  const message = add(root, "div", { class: "message", role: "status" }),
    violations = add(root, "ul", { class: "violations" });
  add(root, "div", { class: "help" }, HELP);

  let state = model.get("state"),
    bars = [],
    scale = 1,
    zoom = 1,
    waiting = 0,
    silence = null,
    replanning = false,
    stopping = false;
  let selected = null,
    draft = null,
    drag = null,
    pause = null; // `draft` is a start that is not yet priced

  function send(action, ...args) {
    root.setAttribute("aria-busy", ++waiting > 0);
    message.textContent = "";
    if (action === "replan") setReplanning(true);
    clearTimeout(silence);
    silence = setTimeout(() => (message.textContent = NO_ANSWER), PATIENCE);
    model.send({ action, arguments: args });
  }

  // While the kernel searches, the plan can be looked at but not changed.
  function setReplanning(isOn) {
    replanning = isOn;
    stopping = false;
    root.classList.toggle("replanning", isOn);
    meter.hidden = !isOn;
    meter.removeAttribute("value");
    if (isOn) message.textContent = "Re-planning…";
    enableButtons();
  }

  function enableButtons() {
    buttons.p.disabled = replanning || selected === null;
    buttons.l.disabled = replanning || !chart.operations[selected]?.optional;
    buttons.u.disabled = replanning || !state.undo;
    buttons.r.disabled = buttons.s.disabled = replanning;
    buttons.x.disabled = !replanning || stopping;
  }

  function stop() {
    stopping = true;
    message.textContent = "Stopping…";
    enableButtons();
    model.send({ action: "stop", arguments: [] });
  }

  function commit() {
    clearTimeout(pause);
    if (draft !== null && draft !== state.starts[selected]) {
      send("move", selected, draft);
      state = { ...state, starts: state.starts.with(selected, draft) };
    }
    draft = null;
  }

  const start = (op) => (op === selected && draft !== null ? draft : state.starts[op]);
  const isLeftOut = (op) => chart.operations[op]?.optional && start(op) === chart.periods;
  const drawnAt = (op) => start(op) - (isLeftOut(op) ? chart.operations[op].length : 0);

  function place() {
    bars.forEach((bar, op) => {
      bar.setAttribute("transform", `translate(${drawnAt(op) * scale})`);
      bar.classList.toggle("left-out", isLeftOut(op));
      bar.classList.toggle("selected", op === selected);
    });
    shade.replaceChildren();
    enableButtons();
    buttons.p.textContent = state.pins.includes(selected) ? "Unpin" : "Pin";
    buttons.l.textContent = isLeftOut(selected) ? "Take in" : "Leave out";
    if (selected === null) return;
    const { label, lane } = chart.operations[selected],
      forbidden = state.forbidden[selected];
    for (const [first, stop] of forbidden)
      add(shade, "rect", {
        class: "forbidden",
        x: first * scale,
        width: (stop - first) * scale,
        y: AXIS + LANE * lane,
        height: LANE,
      });
    const barred = forbidden.some(
      ([first, stop]) => first <= start(selected) && start(selected) < stop,
    );
    where.textContent = isLeftOut(selected)
      ? `${label} is left out.`
      : `${label} starts on ${when(chart, start(selected))}${barred ? ", which breaks a rule" : ""}.`;
  }

  function draw() {
    scale = (zoom * Math.max(scroll.clientWidth - 2, 200)) / chart.periods;
    svg.setAttribute("width", chart.periods * scale);
    for (const part of [back, front, violations]) part.replaceChildren();
    drawAxis(back, chart, scale, height);
    drawStock(back, chart, state, scale);
    bars = chart.operations.map((operation, op) => drawBar(front, operation, op, state, scale));
    [objective.textContent, change.textContent, rules.textContent] = [
      state.objective,
      state.change,
      state.rules,
    ];
    for (const violation of state.violations) add(violations, "li", {}, violation);
    place();
  }

  const reveal = () => bars[selected]?.scrollIntoView({ block: "nearest", inline: "nearest" });
  const inHorizon = (start) => Math.min(Math.max(start, 0), chart.periods - 1);

  function zoomBy(factor) {
    zoom = Math.min(Math.max(zoom * factor, 1), 64);
    draw();
    reveal();
  }

  const commands = {
    p: ["Pin", () => selected !== null && send("pin", selected)],
    l: ["Leave out", () => send("choose", selected)],
    u: ["Undo", () => send("undo")],
    r: ["Re-plan the rest", () => send("replan")],
    x: ["Stop", stop],
    s: ["Save plan", () => send("save")],
    "+": ["Zoom in", () => zoomBy(2)],
    "-": ["Zoom out", () => zoomBy(0.5)],
  };
  const buttons = {};
  for (const [key, [title, act]] of Object.entries(commands)) {
    buttons[key] = add(tools, "button", { type: "button", "aria-keyshortcuts": key }, title);
    buttons[key].onclick = () => {
      commit();
      act();
      scroll.focus({ preventScroll: true });
    };
  }
  buttons.l.hidden = !chart.operations.some((operation) => operation.optional);
  const meter = add(tools, "progress", { "aria-label": "Time used by the re-plan" });

  function choose(step) {
    commit();
    const order = chart.operations
      .map((_, op) => op)
      .sort((a, b) => chart.operations[a].lane - chart.operations[b].lane);
    selected =
      order.at(selected === null ? 0 : (order.indexOf(selected) + step) % order.length) ?? null;
  }

  root.onkeydown = (event) => {
    const control = event.ctrlKey || event.metaKey,
      pressed = event.key.toLowerCase();
    root.toggleAttribute(SUPPRESS, !control || pressed === "z"); // Ctrl-S must save the notebook
    const key = control ? (pressed === "z" ? "u" : "") : pressed === "=" ? "+" : pressed;
    if (key === "arrowup" || key === "arrowdown") choose(key === "arrowup" ? -1 : 1);
    else if ((key === "arrowleft" || key === "arrowright") && selected !== null && !replanning) {
      const step = (key === "arrowleft" ? -1 : 1) * (event.shiftKey ? 7 * chart.perDay : 1);
      draft = inHorizon((draft ?? state.starts[selected]) + step);
      clearTimeout(pause);
      pause = setTimeout(commit, KEY_PAUSE);
    } else if (key === "escape" && draft !== null) draft = drag = null;
    else if (Object.hasOwn(commands, key)) buttons[key].click();
    else return;
    event.preventDefault();
    event.stopPropagation();
    place();
    reveal();
  };

  svg.onpointerdown = (event) => {
    const bar = event.target.closest(".operation");
    if (!bar || event.button || replanning) return;
    commit();
    selected = +bar.dataset.op;
    drag = { x: event.clientX, start: drawnAt(selected) };
    svg.setPointerCapture(event.pointerId);
    place();
  };
  svg.onpointermove = (event) => {
    if (!drag) return;
    draft = inHorizon(drag.start + Math.round((event.clientX - drag.x) / scale));
    place();
  };
  svg.onpointerup = () => {
    if (drag) commit();
    drag = null;
    scroll.focus({ preventScroll: true });
  };
  svg.onpointercancel = () => {
    draft = drag = null;
    place();
  };

  function answered() {
    waiting = Math.max(waiting - 1, 0);
    if (waiting) return; // a later request is on its way, and its bar has already moved
    clearTimeout(silence);
    state = model.get("state");
    root.setAttribute("aria-busy", false);
    setReplanning(false);
    message.textContent = state.message;
    draw();
  }

  function progressed() {
    const { seconds, limit, plan } = model.get("_progress");
    if (!plan) return;
    clearTimeout(silence);
    silence = setTimeout(() => (message.textContent = NO_ANSWER), 3 * PATIENCE);
    if (!replanning) setReplanning(true); // another view of this chart asked for it
    [meter.max, meter.value] = [limit, seconds];
    if (!stopping)
      message.textContent = plan.starts
        ? "Re-planning… This is the best plan so far."
        : "Re-planning… No plan meets the rules yet.";
    state = { ...state, ...plan };
    draw();
  }

  model.on("change:state", answered);
  model.on("change:_progress", progressed);
  const resizing = new ResizeObserver(() => requestAnimationFrame(draw));
  resizing.observe(scroll);
  answered();
  return () => {
    resizing.disconnect();
    model.off("change:state", answered);
    model.off("change:_progress", progressed);
  };
}

export default { render };
