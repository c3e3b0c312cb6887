package manifest

// YAMLLimits bound the manifests that packages pal, ycpkg and specfact parse. A
// zero field takes its default. Aliases may expand a text tenfold, plus 1 MiB.
type YAMLLimits struct {
	Depth   int // of nesting; 100
	Entries int // of all lists and mappings, counted by their punctuation; a million
}
