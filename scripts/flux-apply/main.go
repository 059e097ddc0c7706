// Command flux-apply applies manifests as Flux's kustomize-controller does, with the same library:
// it applies them all, and only then deletes what the last run applied and this one lacks.
//
//	flux-apply [-force] [-previous FILE] < MANIFESTS
package main

import (
	"context"
	"flag"
	"fmt"
	"os"

	"github.com/fluxcd/cli-utils/pkg/kstatus/polling"
	"github.com/fluxcd/cli-utils/pkg/object"
	"github.com/fluxcd/pkg/ssa"
	"github.com/fluxcd/pkg/ssa/utils"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/client-go/tools/clientcmd"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

func main() {
	force := flag.Bool("force", false, "as `force: true` in a Kustomization")
	previous := flag.String("previous", "", "the manifests of the last run, for pruning")
	flag.Parse()
	if err := reconcile(context.Background(), *force, *previous); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func reconcile(ctx context.Context, force bool, previous string) error {
	manager, err := newManager()
	if err != nil {
		return err
	}
	objects, err := utils.ReadObjects(os.Stdin)
	if err != nil {
		return err
	}
	options := ssa.DefaultApplyOptions()
	options.Force = force
	if _, err := manager.ApplyAllStaged(ctx, objects, options); err != nil {
		return err
	}
	if previous == "" {
		return nil
	}
	stale, err := staleObjects(previous, objects)
	if err != nil {
		return err
	}
	_, err = manager.DeleteAll(ctx, stale, ssa.DefaultDeleteOptions())
	return err
}

func newManager() (*ssa.ResourceManager, error) {
	config, err := clientcmd.BuildConfigFromFlags("", os.Getenv("KUBECONFIG"))
	if err != nil {
		return nil, err
	}
	cluster, err := client.New(config, client.Options{})
	if err != nil {
		return nil, err
	}
	poller := polling.NewStatusPoller(cluster, cluster.RESTMapper(), polling.Options{})
	owner := ssa.Owner{Field: "kustomize-controller", Group: "kustomize.toolkit.fluxcd.io"}
	return ssa.NewResourceManager(cluster, poller, owner), nil
}

func staleObjects(path string, current []*unstructured.Unstructured) ([]*unstructured.Unstructured, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	applied, err := utils.ReadObjects(file)
	if err != nil {
		return nil, err
	}
	kept := object.UnstructuredSetToObjMetadataSet(current)
	var stale []*unstructured.Unstructured
	for _, one := range applied {
		if !kept.Contains(object.UnstructuredToObjMetadata(one)) {
			stale = append(stale, one)
		}
	}
	return stale, nil
}
