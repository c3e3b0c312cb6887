// Package layout names the files of a release and of a Spack mirror.
package layout

// The files that stand beside a release's assets.
const (
	List         = "checksums.txt"
	Signature    = List + ".sig"
	Anchor       = List + ".anchor.sig"
	Provenance   = "provenance.json"
	Keys         = "keys.asc"
	BundleMarker = "modseal-bundle.txt"
)

// IsMetadata reports whether name is a file that the list cannot cover.
func IsMetadata(name string) bool {
	return name == List || name == Signature || name == Anchor || name == Keys || name == BundleMarker
}

// SignatureSuffixes are where publishers put a list's detached signature.
func SignatureSuffixes() []string { return []string{".sig", ".asc", ".gpg", ".sign", ".minisig"} }

// The folders and endings in a Spack mirror.
const (
	SpackCache        = "build_cache"
	SpackKeys         = SpackCache + "/_pgp"
	SpackV3           = "v3"
	SpackManifests    = SpackV3 + "/manifests/spec"
	SpackKeyManifests = SpackV3 + "/manifests/key"
	SpackBlobs        = "blobs"

	SpecSuffix        = ".spec.json"
	SignedSpecSuffix  = SpecSuffix + ".sig"
	ManifestSuffix    = ".spec.manifest.json"
	KeyManifestSuffix = ".key.manifest.json"
)
