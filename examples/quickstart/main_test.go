package main

func Example() {
	main()
	// Output:
	// loaded add.wasm of release v1.0.0 (certified)
	// signed by Quickstart example key <quickstart@example.org>
	// add(40, 2) = 42
	// a tampered copy is refused: checksum mismatch
}
