// Package plugins loads a folder of plugins, and keeps them running.
//
//	folder, err := plugins.Open(ctx, d, "plugins",
//		plugins.WithLoaders(jsbridge.Loader(), luabridge.Loader(), jsonrpc.Loader()),
//		plugins.AllowListen(dispatch.Pattern("page.*")),
//		plugins.WithWatch())
//
// A plugin is a file, a folder with a main, index or init file, or a folder
// with a plugin.json that names a command to run:
//
//	plugins/
//		seo.js             the plugin "seo"
//		toc/init.lua       the plugin "toc"
//		spell/plugin.json  the plugin "spell", a child process
//		_shared.js         no plugin, but the others may import it
//
// Each is loaded as the [dispatch.Scope] of its name, by the [Loader] for its
// kind of file. The package itself knows no language.
//
// Plugins run in the order of their names, whenever they were loaded. One that
// fails is logged and listed, and does not stop the others. A plugin is
// reloaded when a file that it read has changed, and if the new version is
// broken, the old one keeps running. A child process that ends is started
// again.
package plugins
