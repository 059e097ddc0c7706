# Conduktor Console. Narrow a role to names and clusters with a binding's `resources`.
apiVersion: rbac.ambit.dev/v1
kind: RbacApi
metadata: {name: conduktor}
spec:
  description: Conduktor's permissions. It has no routes, so applications ask through AuthZEN.
  resourceTypes:
    - name: TOPIC
      actions: [
        topicViewConfig, topicEditConfig, topicConsume, topicProduce, topicCreate, topicDelete, topicEmpty,
        topicAddPartition, topicDataQualityManage,
      ]
    - name: CONSUMER_GROUP
      actions: [
        consumerGroupView, consumerGroupReset, consumerGroupCreate, consumerGroupDelete,
      ]
    - {name: SUBJECT, actions: [subjectView, subjectCreateUpdate, subjectEditCompatibility, subjectDelete]}
    - name: KAFKA_CONNECT
      actions: [
        kafkaConnectorStatus, kafkaConnectorViewConfig, kafkaConnectorEditConfig, kafkaConnectorCreate,
        kafkaConnectorDelete, kafkaConnectRestart, kafkaConnectPauseResume,
      ]
    - name: CLUSTER
      actions: [
        clusterViewBroker, clusterEditBroker, clusterViewACL, clusterManageACL, clusterEditSRCompatibility,
      ]
    - {name: KSQLDB, actions: [ksqldbAccess]}
    - name: PLATFORM
      actions: [
        clusterConnectionsManage, certificateManage, userManage, userView, datamaskingManage, datamaskingView,
        notificationChannelManage, notificationChannelView, auditLogView, taasView, taasManage, testingView,
        chargebackManage, sqlManage,
      ]
---
apiVersion: rbac.ambit.dev/v1
kind: RbacRole
metadata: {name: conduktor-topic-viewer}
spec:
  description: Sees topics and their settings, but no records.
  resources:
    - {type: TOPIC, actions: [topicViewConfig]}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacRole
metadata: {name: conduktor-topic-consumer}
spec:
  description: Reads records.
  resources:
    - {type: TOPIC, actions: [topicViewConfig, topicConsume]}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacRole
metadata: {name: conduktor-topic-producer}
spec:
  description: Writes records.
  resources:
    - {type: TOPIC, actions: [topicViewConfig, topicProduce]}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacRole
metadata: {name: conduktor-topic-admin}
spec:
  description: Does anything with topics.
  resources:
    - {type: TOPIC, actions: ["*"]}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacRole
metadata: {name: conduktor-consumer-group-viewer}
spec:
  description: Sees consumer groups.
  resources:
    - {type: CONSUMER_GROUP, actions: [consumerGroupView]}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacRole
metadata: {name: conduktor-consumer-group-admin}
spec:
  description: Does anything with consumer groups.
  resources:
    - {type: CONSUMER_GROUP, actions: ["*"]}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacRole
metadata: {name: conduktor-subject-viewer}
spec:
  description: Sees subjects.
  resources:
    - {type: SUBJECT, actions: [subjectView]}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacRole
metadata: {name: conduktor-subject-admin}
spec:
  description: Does anything with subjects.
  resources:
    - {type: SUBJECT, actions: ["*"]}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacRole
metadata: {name: conduktor-connector-viewer}
spec:
  description: Sees connectors.
  resources:
    - {type: KAFKA_CONNECT, actions: [kafkaConnectorStatus, kafkaConnectorViewConfig]}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacRole
metadata: {name: conduktor-connector-admin}
spec:
  description: Does anything with connectors.
  resources:
    - {type: KAFKA_CONNECT, actions: ["*"]}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacRole
metadata: {name: conduktor-cluster-viewer}
spec:
  description: Sees brokers and ACLs.
  resources:
    - {type: CLUSTER, actions: [clusterViewBroker, clusterViewACL]}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacRole
metadata: {name: conduktor-cluster-admin}
spec:
  description: Does anything with brokers and ACLs.
  resources:
    - {type: CLUSTER, actions: ["*"]}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacRole
metadata: {name: conduktor-ksqldb-admin}
spec:
  description: Does anything with ksqlDB.
  resources:
    - {type: KSQLDB, actions: ["*"]}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacRole
metadata: {name: conduktor-member}
spec:
  description: Sees the platform's users and settings, and nothing in Kafka.
  resources:
    - {type: PLATFORM, actions: [userView, datamaskingView, notificationChannelView, taasView, testingView]}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacRole
metadata: {name: conduktor-viewer}
spec:
  description: Reads everything in Kafka, records included.
  resources:
    - {type: TOPIC, actions: [topicViewConfig, topicConsume]}
    - {type: CONSUMER_GROUP, actions: [consumerGroupView]}
    - {type: SUBJECT, actions: [subjectView]}
    - {type: KAFKA_CONNECT, actions: [kafkaConnectorStatus, kafkaConnectorViewConfig]}
    - {type: CLUSTER, actions: [clusterViewBroker, clusterViewACL]}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacRole
metadata: {name: conduktor-editor}
spec:
  description: Changes anything in Kafka, ACLs included, but not brokers or the platform.
  resources:
    - {type: TOPIC, actions: ["*"]}
    - {type: CONSUMER_GROUP, actions: ["*"]}
    - {type: SUBJECT, actions: ["*"]}
    - {type: KAFKA_CONNECT, actions: ["*"]}
    - {type: CLUSTER, actions: [clusterViewBroker, clusterViewACL, clusterManageACL, clusterEditSRCompatibility]}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacRole
metadata: {name: conduktor-admin}
spec:
  description: Everything in Conduktor, and nothing outside it.
  resources:
    - {type: TOPIC, actions: ["*"]}
    - {type: CONSUMER_GROUP, actions: ["*"]}
    - {type: SUBJECT, actions: ["*"]}
    - {type: KAFKA_CONNECT, actions: ["*"]}
    - {type: CLUSTER, actions: ["*"]}
    - {type: KSQLDB, actions: ["*"]}
    - {type: PLATFORM, actions: ["*"]}
