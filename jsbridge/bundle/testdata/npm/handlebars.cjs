const Handlebars = require("handlebars") // its main file needs Node, so its form for browsers is taken

Handlebars.registerHelper("loud", text => text.toUpperCase())
Handlebars.registerPartial("item", "<li>{{@index}} {{loud this}}</li>")
console.log(Handlebars.compile("{{#each list}}{{> item}}{{else}}none{{/each}}")({list: ["<é>", "😀"]}))
