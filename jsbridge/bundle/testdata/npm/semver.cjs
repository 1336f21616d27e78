const semver = require("semver") // its classes require each other

console.log(semver.satisfies("1.4.0-rc.1", "^1.2 || >=2", {includePrerelease: true}), semver.inc("1.2.3", "prerelease", "beta"))
console.log(semver.sort(["1.10.0", "1.2.0", "1.2.0-a"]).join(), semver.minVersion(">1.2.3 <2").version, semver.validRange("~1.x"))
