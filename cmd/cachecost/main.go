// Cachecost reads a request log, replays cache policies side by side, and says
// what each would cost in misses, bytes, retrieval time and disk load.
package main

import "github.com/cachecost/cachecost/cmd/internal/cli"

func main() { cli.Main(cli.NewRoot(), cli.PromptStop) }
