// Command sweep looks for signs of nonsense in results, with no ground truth. bench/sweep.sh runs it.
//
//	sweep BINARY RESULT.json [BINARY RESULT.json]...
//
// It prints one line for each sign, and nothing if there is none. It follows control flow by itself,
// so that a fault in package flow does not hide from it.
package main

import (
	"fmt"
	"os"

	"github.com/retyper/retyper/internal/format/json"
	"github.com/retyper/retyper/internal/image"
)

func main() {
	for args := os.Args[1:]; len(args) >= 2; args = args[2:] {
		signs, err := checkFiles(args[0], args[1])
		if err != nil {
			signs = append(signs, err.Error())
		}
		for _, sign := range signs {
			fmt.Printf("%s: %s\n", args[0], sign)
		}
	}
}

func checkFiles(binaryPath, resultPath string) ([]string, error) {
	binary, err := os.ReadFile(binaryPath)
	if err != nil {
		return nil, err
	}
	m, err := image.Load(binary, image.Options{})
	if err != nil {
		return nil, err
	}
	text, err := os.ReadFile(resultPath)
	if err != nil {
		return nil, err
	}
	result, err := json.Read(text)
	if err != nil {
		return nil, err
	}
	return check(m, result)
}
