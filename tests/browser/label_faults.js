// Every piece of a result's text that overprints another, is cut off, or cannot be told from another.
() => {
  const SLACK = 1; // px
  const faults = [];
  const shared = (a, b, from, to) => Math.min(a[to], b[to]) - Math.max(a[from], b[from]);
  const overlap = (a, b) => shared(a, b, "left", "right") > SLACK && shared(a, b, "top", "bottom") > SLACK;
  const isAcross = (box, frame) => box.left >= frame.left - SLACK && box.right <= frame.right + SLACK;
  const isInside = (box, frame) => isAcross(box, frame) && box.top >= frame.top - SLACK && box.bottom <= frame.bottom + SLACK;
  const screen = { left: 0, right: document.documentElement.clientWidth };

  function clipOf(node) {
    const id = node.getAttribute("clip-path")?.match(/#([^)'"]+)/)?.[1];
    const shape = id && document.getElementById(id)?.firstElementChild;
    if (shape?.tagName !== "rect") return null;
    const [x, y, width, height] = ["x", "y", "width", "height"].map((name) => shape[name].baseVal.value);
    const matrix = node.getScreenCTM().multiply(shape.transform.baseVal.consolidate()?.matrix ?? node.ownerSVGElement.createSVGMatrix());
    const [a, b] = [new DOMPoint(x, y), new DOMPoint(x + width, y + height)].map((point) => point.matrixTransform(matrix));
    return { left: a.x, top: a.y, right: b.x, bottom: b.y };
  }

  /** What cuts off a node's content. Past a box that scrolls sideways, nothing does. */
  function framesOf(node) {
    const frames = [];
    for (let each = node; each !== document.body; each = each.parentElement) {
      const { overflowX } = getComputedStyle(each);
      if (["auto", "scroll"].includes(overflowX)) return frames;
      const isBox = overflowX !== "visible" || each.matches("td, th, .card");
      frames.push(...[isBox && each.getBoundingClientRect(), clipOf(each)].filter(Boolean));
    }
    return [...frames, { ...screen, top: -Infinity, bottom: Infinity }];
  }

  function check(place, labels) {
    labels.forEach(({ text, box, node }, index) => {
      if (!framesOf(node).every((frame) => isInside(box, frame))) faults.push(`${place}: "${text}" is cut off`);
      for (const other of labels.slice(0, index))
        if (other.node !== node && overlap(box, other.box)) faults.push(`${place}: "${text}" overprints "${other.text}"`);
    });
  }

  const isSeen = (node) => node.checkVisibility({ opacityProperty: true, visibilityProperty: true });
  let measured = 0;
  for (const figure of document.querySelectorAll("#result figure")) {
    const texts = [...figure.querySelectorAll(".main-svg text")].filter((node) => node.textContent && !node.closest(".hoverlayer"));
    const labels = texts.filter(isSeen).map((node) => ({ node, text: node.textContent, box: node.getBoundingClientRect() }));
    measured += labels.length;
    check(figure.ariaLabel, labels);
    const { layout } = figure.querySelector(".js-plotly-plot");
    for (const key of "xy") {
      const lost = (layout[`${key}axis`].tickvals?.length ?? 0) - labels.filter(({ node }) => node.closest(`.${key}tick`)).length;
      if (lost > 0) faults.push(`${figure.ariaLabel}: ${lost} names on the ${key} axis are hidden`);
    }
    for (const kind of [".xtick", ".ytick", ".legend"]) {
      const own = labels.filter(({ node }) => node.closest(kind)).map(({ text }) => text);
      if (new Set(own).size < own.length) faults.push(`${figure.ariaLabel}: labels read alike in ${own.join(" | ")}`);
    }
  }

  for (const part of document.querySelectorAll("#result :is(.tiles, table, figcaption)")) {
    const [walker, labels] = [document.createTreeWalker(part, NodeFilter.SHOW_TEXT), []];
    while (walker.nextNode()) {
      const [range, { parentElement: node, data: text }] = [new Range(), walker.currentNode];
      if (!isSeen(node) || node.closest(".unseen")) continue;
      range.selectNodeContents(walker.currentNode);
      const boxes = [...range.getClientRects()];
      if (boxes.length > 1 && /^[-+]?[\d,.]+%?$/.test(text)) faults.push(`${part.tagName}: the number ${text} is broken`);
      labels.push(...boxes.map((box) => ({ node, text, box })));
    }
    measured += labels.length;
    check(part.tagName, labels);
  }
  return { faults: [...new Set(faults)], measured };
};
