package main

func Example() {
	main()
	// Output:
	// filter-small.wasm: "the small build", signed by old@example.org
	// filter-fast.wasm: "the fast build", signed by new@example.org
}
