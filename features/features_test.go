package features_test

import (
	"testing"

	"github.com/cucumber/godog"

	"github.com/modseal/modseal/features"
)

func TestContract(t *testing.T) {
	t.Parallel()
	suite := godog.TestSuite{
		ScenarioInitializer: features.Register,
		Options:             &godog.Options{FS: features.Contract(), Paths: []string{"."}, Format: "progress", Strict: true, Concurrency: 4, TestingT: t},
	}
	if suite.Run() != 0 {
		t.Fatal("the trust contract does not hold")
	}
}
