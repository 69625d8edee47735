package worker

import (
	"context"
	"strings"
	"testing"

	pb "example.com/rhythm/generated/rhythm/v1"
)

type explosive struct{}

func (explosive) MarshalJSON() ([]byte, error) { panic("boom") }

func TestAFaultyHandlerFailsItsTaskAlone(t *testing.T) {
	for errorType, handler := range map[string]Handler{
		"Error":          func(context.Context, *pb.Task) (any, error) { return 1, (*Error)(nil) },
		"InvalidPayload": func(context.Context, *pb.Task) (any, error) { return explosive{}, nil },
		"Panic":          func(context.Context, *pb.Task) (any, error) { panic("boom") },
	} {
		result := run(t.Context(), handler, &pb.Task{}, 1000)
		if !strings.HasPrefix(result.GetFailure().GetError(), `{"type":"`+errorType+`"`) {
			t.Errorf("wanted a failure of the type %s, got %v", errorType, result)
		}
	}
}
