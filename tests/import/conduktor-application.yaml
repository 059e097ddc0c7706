apiVersion: self-service/v1
kind: ApplicationGroup
metadata: {application: shop, name: support}
spec:
  displayName: Shop support
  members: [sam@example.com]
  permissions:
    - {appInstance: shop-prod, resourceType: TOPIC, patternType: LITERAL, name: "*", permissions: [topicConsume, topicProduce]}
    - {appInstance: shop-prod, resourceType: CONNECTOR, connectCluster: main, patternType: PREFIXED, name: shop.mail, permissions: [kafkaConnectRestart]}
---
apiVersion: self-service/v1
kind: ApplicationInstance
metadata: {application: shop, name: shop-prod}
spec:
  cluster: eu
  serviceAccount: shop
  resources:
    - {type: TOPIC, patternType: PREFIXED, name: shop.}
    - {type: CONNECTOR, connectCluster: main, patternType: PREFIXED, name: shop.}
---
apiVersion: self-service/v1
kind: ApplicationInstancePermission
metadata: {application: billing, appInstance: billing-prod, name: invoices-to-shop}
spec:
  resource: {type: TOPIC, patternType: LITERAL, name: billing.invoices}
  userPermission: READ
  serviceAccountPermission: WRITE
  grantedTo: shop-prod
