package main

import (
	"context"
	"fmt"
)

func Example() {
	fmt.Println(run(context.Background(), nil))
	// Output:
	// disks 1.0.0: VALID, rules: 1
	// <nil>
}
