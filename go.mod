module github.com/retyper/retyper

go 1.26.0
