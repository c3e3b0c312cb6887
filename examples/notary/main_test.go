package main

func Example() {
	main()
	// Output:
	// a user finds the mirror VALID_UNTRUSTED
	// the notary unlocks its key
	// a user finds the mirror VALID
	// with an altered archive, the key stays locked: true
}
