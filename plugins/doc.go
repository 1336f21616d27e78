// Package plugins loads a folder of plugins, and keeps them running.
package plugins
