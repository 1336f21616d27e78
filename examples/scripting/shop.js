// An array of objects becomes a []Item.
console.log("total: " + host.call("shop.total", [{name: "tea", qty: 2}, {name: "scone", qty: 1}]));

// Several results are an array.
const [drink, size] = host.call("text.cut", "café:large", ":");
console.log("cut: " + size + " " + drink);

// A function becomes a func(rune) rune.
console.log("map: " + host.call("text.map", r => r + 1, "HAL"));

// A Go error is an exception, and so is a value that does not fit.
for (const item of [{name: "soup", qty: 1}, {name: "tea", qty: 300}]) {
  try {
    host.call("shop.total", [item]);
  } catch (e) {
    console.log("caught: " + e.message);
  }
}

host.on("discount", items => Math.floor(host.call("shop.total", items) / 10));
