package main

func Example() {
	main()
	// Output:
	// alarm:    the battery is low
	// key:      the text is "g"
	// key:      the text is "go"
	// progress: font.ttf 50%
	// progress: font.ttf 100%
}
